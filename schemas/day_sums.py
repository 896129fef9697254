"""The day sums: what measuring boils a day's readings down to, and all that diagnosis knows of the day.

Times are in seconds, and energies in J/m² on the horizontal, unless a description says otherwise. A daily or monthly
source gives only some of them.
"""

from heliograph.schemas.channels import CHANNELS, COMPONENTS

PARTS_OF_DAY = {"morning": -45, "noon": 0, "afternoon": 45}
"""With the hour angle of their middle, in degrees."""

_OF_EACH_CHANNEL = {
    "{}": "The total of accepted values, in MJ/m² or hours; NaN if too little of the daylight is covered",
    "{}_coverage": "Share of the daylight with accepted values",
    "{}_origin": "`measured`, `derived`, or how the total follows from the other channels",
    "{}_raw": "The total as read, less a logger's offset and before any test, in MJ/m² or hours",
    "{}_step_s": "Mean length of the readings",
    "{}_lost": "Share of the daylight with values beyond the limits",
    "{}_seen": "Whether there is any value",
    "{}_seen_whole": "Whether the values as read cover the daylight",
    "{}_conflicts": "Times for which the files give different values",
}
_OF_EACH_COMPONENT = {
    "{}_night_w_m2": "Mean at night",
    "{}_flat_night_w_m2": "The same up to a larger size; a large one only if it is flat, and the day's floor",
    "{}_below_zero_s": "Time with a value under 0, but over 1 W/m² above the night's",
    "{}_stuck_s": "Daylight in which the value did not move, while others did",
    "{}_climb": "What it rose by, if it hardly fell but once, like a running total",
    "cloudless_{}_level": "Over a clear sky's in cloudless spells; diffuse over a clear sky's global",
}
DAY_SUMS = {
    "date": "The station's own day",
    **{name.format(channel): text for channel in CHANNELS for name, text in _OF_EACH_CHANNEL.items()},
    **{name.format(channel): text for channel in COMPONENTS for name, text in _OF_EACH_COMPONENT.items()},
    # The logger
    "frozen_s": "Daylight in which no channel of radiation moved, and two or more should have",
    "frozen_weather_s": "The part of that in which the weather stood still too",
    "night_light_s": "Darkness in which global reads like daylight",
    # The clock
    "rise_lag_s": "From sunrise to first light",
    "set_lead_s": "From last light to sunset",
    "centre_lag_s": "From solar noon to the centre of the day's light",
    # The wiring
    "night_beam_s": "Darkness with a beam",
    "night_beam_w_m2": "The median of that beam",
    "swapped_s": "Time in which the components close only with direct and diffuse swapped",
    "unswapped_s": "Time in which they would not close so",
    "beam_as_global_s": "Time in which global is too high, and would be possible as the beam",
    "global_in_place_s": "Time in which global and direct are possible only as they stand",
    "impossible_swapped_s": "Time in which they would be impossible if swapped",
    # The sensor's level
    **{f"{part}_kt": "Global as read over the extraterrestrial, in that part of the day" for part in PARTS_OF_DAY},
    "sun_east": "The beam on a wall that faces east, less that on its back, over that on the ground, in `compared_s`",
    "sun_north": "The same for north",
    "sun_east_spread": "The standard deviation of `sun_east` within the day, weighted by the beam",
    "north_by_east": "The slope of `sun_north` on `sun_east` within the day",
    "excess_by_east": "That of global less direct and diffuse, as a share of the beam: the sine of a tilt to the east",
    # The tracker and the shade
    "sunny_s": "Time with a strong beam",
    "some_beam_s": "Time with any beam",
    "beamless_s": "Bright time without a beam",
    "beamless_shaded_s": "The part of that in which diffuse stayed well below global",
    "shade_tested_s": "Sunny time with a diffuse value",
    "unshaded_s": "The part of that in which diffuse was as high as global",
    "nearly_unshaded_s": "The same, or as nearly as an uncorrected ring allows",
    # The sensors against one another, and against a clear sky
    "compared_s": "Sunny time with all three components",
    "compared_ghi": "Global in that time",
    "compared_beam": "The beam in that time",
    "compared_dhi": "Diffuse in that time",
    "compared_clear_ghi": "A clear sky's global in that time",
    "overcast_s": "Time in which no sun gets through",
    "overcast_ghi_w_m2": "Mean global in that time",
    "overcast_fraction": "Median of diffuse over global in that time",
    "cloudless_s": "Time of steady sun, near the day's best",
    "closure_tested_s": "Time in which the test `closure` ran",
    "closure_failed_s": "Time in which it failed",
}
