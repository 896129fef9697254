// The other half of packing.py.

const MISSING = -32768;

async function inflated(base64, format) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream(format));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpacked({ packed, resolution }) {
  const planes = await inflated(packed, "deflate");
  const values = new Float32Array(planes.length / 2);
  let steps = 0;
  for (let place = 0; place < values.length; place++) {
    const unsigned = planes[place] | (planes[place + values.length] << 8);
    const change = (unsigned >>> 1) ^ -(unsigned & 1);
    steps = ((steps + change) << 16) >> 16;
    values[place] = steps === MISSING ? NaN : steps * resolution;
  }
  return values;
}

/** Replaces every packed array in a tree by its numbers. */
async function unpackAll(tree) {
  for (const [key, branch] of Object.entries(tree)) {
    if (branch === null || typeof branch !== "object") continue;
    tree[key] = "packed" in branch ? await unpacked(branch) : await unpackAll(branch);
  }
  return tree;
}
