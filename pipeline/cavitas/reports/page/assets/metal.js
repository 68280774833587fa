// The pieces of metal, as triangles.

const METALS = [[196, 204, 214], [226, 216, 192]];

function unpacked(text, Type) {
  return new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function triples(values) {
  return Array.from({ length: values.length / 3 }, (_, n) => [...values.subarray(3 * n, 3 * n + 3)]);
}

class MetalView extends SolidView {
  constructor(figure) {
    const apart = button("Open or close", () => {
      this.apart = !this.apart;
      this.fit();
    });
    super(figure, "Point at a piece for its size.", apart);
    const planes = new Map();
    this.pieces.forEach((piece, n) => {
      const steps = triples(unpacked(piece.points, Uint16Array));
      piece.points = steps.map((point) => point.map((step, k) => piece.box[k] + step * piece.step[k]));
      piece.facets = triples(unpacked(piece.facets, steps.length > 65536 ? Uint32Array : Uint16Array)).map((at) => {
        const [a, b] = [1, 2].map((i) => piece.points[at[i]].map((value, k) => value - piece.points[at[0]][k]));
        const normal = [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
        const axis = [0, 1, 2].find((k) => !a[k] && !b[k]);
        // All that is round counts as one plane, so that no lines run along a bore.
        const key = axis === undefined ? `${n}` : `${n} ${axis} ${steps[at[0]][axis]}`;
        if (!planes.has(key)) planes.set(key, planes.size);
        const light = dot(normal.map((value) => value ** 2), SHADE) / dot(normal, normal);
        const colour = METALS[n % 2].map((c) => c * light * (axis === undefined ? 0.72 : 1));
        return { at, normal, plane: planes.get(key), colour };
      });
    });
  }

  // Where a point of piece `n` is shown. An open stack has its pieces spread along the cutter's axis.
  moved(point, n) {
    return point.map((value, k) => value + (this.apart && k === this.axis ? n * this.gap : 0));
  }

  extent() {
    return this.pieces.flatMap((piece, n) => cornersOf(piece.box).map((point) => this.moved(point, n)));
  }

  placed() {
    return [];
  }

  faces(toward, project) {
    return this.pieces.flatMap((solid, n) => {
      const points = solid.points.map((point) => project(this.moved(point, n)));
      const facing = solid.facets.filter(({ normal }) => dot(normal, toward) > 0);
      return facing.map((facet) => ({ ...facet, solid, corners: facet.at.map((i) => points[i]), half: true }));
    });
  }

  describe({ name, box }) {
    return `${name}: ${[0, 1, 2].map((k) => `${"xyz"[k]} ${(box[k + 3] - box[k]).toFixed(2)}`).join(" × ")} mm`;
  }
}
