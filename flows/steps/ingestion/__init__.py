"""From a station's files to its tables. Begin with `station`."""
