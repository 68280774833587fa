// Parallelograms to pixels. A face that is `half` of one is a triangle.

// For each pixel, the index of the nearest face, or -1. Within `tie` of the same depth, the later face wins.
function rasterise(faces, width, height, tie) {
  const depth = new Float32Array(width * height).fill(-Infinity);
  const seen = new Int32Array(width * height).fill(-1);
  faces.forEach(({ corners: [origin, first, second], half }, index) => {
    const [a, b] = [first, second].map((corner) => corner.map((value, k) => value - origin[k]));
    const area = a[0] * b[1] - a[1] * b[0];
    if (Math.abs(area) < 1e-6) return;
    const outline = half ? [[0, 0], a, b] : [[0, 0], a, [a[0] + b[0], a[1] + b[1]], b];
    const heights = outline.map((corner) => origin[1] + corner[1]);
    const bottom = Math.min(Math.ceil(Math.max(...heights)), height);
    for (let y = Math.max(Math.floor(Math.min(...heights)), 0); y < bottom; y++) {
      const dy = y + 0.5 - origin[1];
      const [left, right] = crossings(outline, dy);
      for (let x = Math.max(Math.floor(origin[0] + left), 0); x < Math.min(origin[0] + right, width); x++) {
        const dx = x + 0.5 - origin[0];
        const u = (dx * b[1] - dy * b[0]) / area;
        const v = (dy * a[0] - dx * a[1]) / area;
        // The slack closes the seam between boxes that touch.
        if (u < -1e-6 || u > 1 + 1e-6 || v < -1e-6 || v > 1 + 1e-6 - (half ? u : 0)) continue;
        const z = origin[2] + u * a[2] + v * b[2];
        if (z < depth[y * width + x] - tie) continue;
        depth[y * width + x] = z;
        seen[y * width + x] = index;
      }
    }
  });
  return seen;
}

// The least and the greatest x at which a level line meets a polygon.
function crossings(outline, y) {
  let [left, right] = [Infinity, -Infinity];
  for (let i = 0, p = outline.at(-1); i < outline.length; p = outline[i++]) {
    const q = outline[i];
    if (p[1] === q[1] || (p[1] - y) * (q[1] - y) > 0) continue;
    const x = p[0] + ((y - p[1]) * (q[0] - p[0])) / (q[1] - p[1]);
    left = Math.min(left, x);
    right = Math.max(right, x);
  }
  return [left, right];
}

function shade(faces, seen, width, height) {
  const image = new ImageData(width, height);
  const planes = seen.map((index) => (index < 0 ? -1 : faces[index].plane));
  const outline = [40, 50, 66];
  for (let i = 0; i < seen.length; i++) {
    const edge = (i % width && planes[i] !== planes[i - 1]) || (i >= width && planes[i] !== planes[i - width]);
    if (!edge && seen[i] < 0) continue;
    const colour = edge ? outline : faces[seen[i]].colour;
    for (let k = 0; k < 3; k++) image.data[4 * i + k] = colour[k];
    image.data[4 * i + 3] = 255;
  }
  return image;
}
