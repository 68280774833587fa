// Solids in parallel projection. A depth buffer hides what is behind, and a line is drawn wherever two pixels show
// different planes, so that solids that touch look like their union.

const SHADE = [0.8, 0.9, 1]; // of faces across x, y and z
const VIEWS = { Reset: [-0.45, 0.85], Top: [0, Math.PI / 2], Side: [0, 0] };
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cornersOf = (box) => [0, 1, 2, 3, 4, 5, 6, 7].map((n) => [0, 1, 2].map((k) => box[k + 3 * ((n >> k) & 1)]));

// A subclass gives extent(), faces(), placed() and describe().
class SolidView {
  constructor(figure, hint, ...buttons) {
    Object.assign(this, dataOf(figure));
    const keys = "Arrow keys rotate, plus and minus zoom, 0 resets.";
    this.canvas = html("canvas", { tabindex: 0, role: "img", "aria-label": `${captionOf(figure)}. ${keys}` });
    this.output = html("output");
    const tools = [
      ...Object.keys(VIEWS).map((name) => button(name, () => this.look(name))),
      button("+", () => this.zoom(1.4), "Zoom in"),
      button("−", () => this.zoom(1 / 1.4), "Zoom out"),
      ...buttons,
      html("span", {}, `Drag to rotate, Shift-drag to pan. Keys: arrows + − 0. ${hint}`),
    ];
    figure.append(html("div", { class: "tools" }, ...tools), this.canvas, this.output);
    this.listen();
  }

  resize(width) {
    [this.width, this.height] = [width, Math.round(clamp(width * 0.46, 260, 480))];
    this.look("Reset");
  }

  axes() {
    const [c, s, up, level] = [Math.cos(this.turn), Math.sin(this.turn), Math.sin(this.tilt), Math.cos(this.tilt)];
    return { right: [c, s, 0], down: [s * up, -c * up, -level], toward: [s * level, -c * level, up] };
  }

  look(name) {
    [this.turn, this.tilt] = VIEWS[name];
    this.fit();
  }

  fit() {
    const points = this.extent();
    const sides = [0, 1, 2].map((k) => spanOf(points.map((point) => point[k]), 0));
    this.centre = sides.map(([low, high]) => (low + high) / 2);
    this.size = Math.hypot(...sides.map(([low, high]) => high - low));
    const { right, down } = this.axes();
    const spans = [right, down].map((axis) => spanOf(points.map((p) => dot(p, axis) - dot(this.centre, axis)), 0));
    const [wide, tall] = spans.map(([low, high]) => high - low);
    this.scale = Math.min((this.width - 50) / wide, (this.height - 40) / tall);
    this.shift = spans.map(([low, high]) => -(low + high) / 2);
    this.draw();
  }

  zoom(factor) {
    this.scale = clamp(this.scale * factor, 40 / this.size, 1e5 / this.size);
    this.draw();
  }

  rotate(turn, tilt, rough) {
    [this.turn, this.tilt] = [this.turn + turn, clamp(this.tilt + tilt, -Math.PI / 2, Math.PI / 2)];
    this.draw(rough);
  }

  // `rough` halves the resolution, to keep up with a drag.
  draw(rough = false) {
    const fine = rough ? 1 : 2;
    const [w, h] = [(this.canvas.width = this.width * fine), (this.canvas.height = this.height * fine)];
    const axes = this.axes();
    const project = (point) => {
      const p = point.map((value, k) => value - this.centre[k]);
      const [x, y] = [axes.right, axes.down].map((axis, k) => (dot(p, axis) + this.shift[k]) * this.scale * fine);
      return [w / 2 + x, h / 2 + y, dot(p, axes.toward)];
    };
    const faces = this.faces(axes.toward, project);
    const seen = rasterise(faces, w, h, this.size * 1e-6);
    this.solidAt = (u, v) => faces[seen[Math.floor(v * h) * w + Math.floor(u * w)]]?.solid;
    const context = this.canvas.getContext("2d");
    context.putImageData(shade(faces, seen, w, h), 0, 0);
    context.scale(fine, fine);
    Object.assign(context, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    const write = (words, x, y, colour, size) => {
      Object.assign(context, { font: `600 ${size}px system-ui, sans-serif`, strokeStyle: "#fff", lineWidth: 3 });
      context.strokeText(words, x, y);
      context.fillStyle = colour;
      context.fillText(words, x, y);
    };
    for (const { at, words, port } of this.placed(axes.toward)) {
      const [x, y] = project(at);
      write(words, x / fine, y / fine, port ? "#9a4a00" : "#1c2430", port ? 15 : 13);
    }
    [..."xyz"].forEach((name, k) => {
      const [x, y, dx, dy] = [36, this.height - 36, axes.right[k], axes.down[k]];
      Object.assign(context, { strokeStyle: "#566070", lineWidth: 1 });
      context.stroke(new Path2D(`M${x} ${y}l${20 * dx} ${20 * dy}`));
      if (Math.hypot(dx, dy) > 0.2) write(name, x + 28 * dx, y + 28 * dy, "#566070", 11);
    });
  }

  listen() {
    let last = null;
    this.canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      last = event;
      this.canvas.setPointerCapture(event.pointerId);
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (!last) return this.read(event);
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      last = event;
      if (!event.shiftKey) return this.rotate(-dx / 150, dy / 150, true);
      this.shift = [this.shift[0] + dx / this.scale, this.shift[1] + dy / this.scale];
      this.draw(true);
    });
    this.canvas.addEventListener("lostpointercapture", () => {
      last = null;
      this.draw();
    });
    onWheel(this.canvas, (factor) => this.zoom(factor));
    onKeys(this.canvas, {
      ArrowLeft: () => this.rotate(0.15, 0),
      ArrowRight: () => this.rotate(-0.15, 0),
      ArrowUp: () => this.rotate(0, -0.15),
      ArrowDown: () => this.rotate(0, 0.15),
      "+": () => this.zoom(1.4),
      "=": () => this.zoom(1.4),
      "-": () => this.zoom(1 / 1.4),
      0: () => this.look("Reset"),
    });
  }

  read(event) {
    const solid = this.solidAt(event.offsetX / this.canvas.clientWidth, event.offsetY / this.canvas.clientHeight);
    this.output.textContent = solid ? this.describe(solid) : "";
  }
}
