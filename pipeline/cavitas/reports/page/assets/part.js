// The air of the part, as its boxes.

const PAINT = { air: [205, 214, 226], cavity: [134, 183, 232], port: [255, 176, 80] };

class PartView extends SolidView {
  constructor(figure) {
    super(figure, "Point at a box for its size.");
  }

  extent() {
    return [...this.solids.flatMap((solid) => cornersOf(solid.box)), ...this.labels.map((label) => label.at)];
  }

  placed(toward) {
    const lifted = (at) => at.map((value, k) => value + this.lift(at, toward, k));
    return this.labels.map((label) => (label.port ? label : { ...label, at: lifted(label.at) }));
  }

  // A cavity's name goes on its top, or on its bottom when that is the side in view.
  lift(at, toward, axis) {
    const holds = ({ box }) => at.every((value, k) => box[k] <= value && value <= box[k + 3]);
    const box = axis === 2 && Math.abs(toward[2]) > 0.2 && this.solids.find(holds)?.box;
    return box ? box[toward[2] > 0 ? 5 : 2] - at[2] : 0;
  }

  // The faces that look at the viewer, each as a corner and the two next to it.
  faces(toward, project) {
    const planes = new Map();
    return this.solids.flatMap((solid) =>
      [0, 1, 2].map((axis) => {
        const corner = solid.box.slice(0, 3);
        corner[axis] = solid.box[toward[axis] > 0 ? axis + 3 : axis];
        const along = (k) => corner.map((value, i) => (i === k ? solid.box[k + 3] : value));
        const key = `${axis} ${corner[axis].toFixed(4)} ${solid.role}`;
        if (!planes.has(key)) planes.set(key, planes.size);
        const corners = [corner, along((axis + 1) % 3), along((axis + 2) % 3)].map(project);
        return { solid, corners, plane: planes.get(key), colour: PAINT[solid.role].map((c) => c * SHADE[axis]) };
      }),
    );
  }

  describe({ box, role, name }) {
    const sizes = [0, 1, 2].map((k) => `${"xyz"[k]} ${(box[k + 3] - box[k]).toFixed(4)}`);
    return role === "port" ? name : `${name || "air"}: ${sizes.join(" × ")} mm`;
  }
}
