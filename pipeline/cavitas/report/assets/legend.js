// A chart's colours, and the switches for its traces.

const COLOURS = ["#0b5cad", "#c8500a", "#14805a", "#a23b8f", "#7a6200", "#00798c", "#5b4bc4", "#6b4a3a", "#4d5866"];
const GROUP_COLOURS = { Reflection: COLOURS[1], Transmission: COLOURS[0], Isolation: COLOURS[2], Other: COLOURS[8] };
const familyOf = (trace) => trace.family || trace.name;

// Few families get a colour each, the first of each group taking the group's. Many are coloured by group alone.
function colourTraces(traces) {
  const crowded = new Set(traces.map(familyOf)).size > 6 && traces.every((trace) => trace.group);
  const taken = traces.map((trace) => GROUP_COLOURS[trace.group]);
  const spare = COLOURS.filter((colour) => !taken.includes(colour));
  const given = new Map();
  let used = 0;
  for (const trace of traces) {
    const own = GROUP_COLOURS[trace.group];
    if (!given.has(familyOf(trace))) {
      const free = own && (crowded || ![...given.values()].includes(own));
      given.set(familyOf(trace), free ? own : spare[used++ % spare.length]);
    }
    trace.colour = given.get(familyOf(trace));
  }
  return crowded;
}

function swatch(trace) {
  const line = svg("path", { class: `trace ${trace.style}`, d: "M0 5H18", stroke: trace.colour });
  return svg("svg", { viewBox: "0 0 18 10", "aria-hidden": true }, line);
}

function legend(traces, crowded, redraw) {
  const switches = [];
  const refresh = () => {
    for (const [node, members] of switches) {
      const on = members.filter((trace) => !trace.hidden).length;
      node.setAttribute("aria-pressed", on === members.length ? "true" : on ? "mixed" : "false");
    }
  };
  const toggle = (words, members, marked) => {
    const node = button(words, () => {
      const hide = members.some((trace) => !trace.hidden);
      for (const trace of members) trace.hidden = hide;
      refresh();
      redraw();
    });
    if (marked) node.prepend(swatch(members[0]));
    switches.push([node, members]);
    return node;
  };
  const rows = [...new Set(traces.map((trace) => trace.group))].map((group) => {
    const members = traces.filter((trace) => trace.group === group);
    const names = [...new Set(members.map((trace) => trace.name))];
    const each = names.map((name) => toggle(name, members.filter((trace) => trace.name === name), true));
    if (!crowded) return html("div", {}, ...each);
    const whole = toggle(group, members, true);
    whole.className = "group";
    const summary = html("summary", { "aria-label": `Each trace of ${group}` }, `${names.length} traces`);
    return html("div", {}, whole, html("details", {}, summary, html("div", {}, ...each)));
  });
  refresh();
  return html("div", { class: "legend" }, ...rows);
}
