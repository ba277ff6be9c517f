import type { Speed } from "./results.ts";

const [WIDTH, HEIGHT] = [720, 380];
const PLOT = { left: 70, right: 540, top: 50, bottom: 325 };

const LINES: { label: string; colour: string; ms: (speed: Speed) => number }[] = [
  { label: "Caddy, full reload", colour: "#b3261e", ms: ({ baseline }) => baseline.medianMs },
  { label: "Charon", colour: "#0b57d0", ms: ({ create, edit }) => Math.max(create.live.median, edit.live.median) },
  {
    label: "API server alone",
    colour: "#5f6368",
    ms: ({ create, edit }) => Math.max(create.floor.median, edit.floor.median),
  },
];

function logScale(low: number, high: number, from: number, to: number): (value: number) => number {
  return (value) => Math.round(from + ((to - from) * Math.log(value / low)) / Math.log(high / low));
}

function duration(ms: number): string {
  return ms < 1_000 ? `${Number(ms.toPrecision(2))} ms` : `${Number((ms / 1_000).toPrecision(2))} s`;
}

function text(x: number, y: number, content: string, more = ""): string {
  return `<text x="${x}" y="${y}"${more && ` ${more}`}>${content}</text>`;
}

/** The time until a change is live, against the number of hosts, as SVG. Both axes are logarithmic. */
export function chartOf(speeds: Speed[]): string {
  const sizes = speeds.map(({ hosts }) => hosts);
  const decades = Math.ceil(Math.log10(Math.max(...speeds.map(({ baseline }) => baseline.medianMs))));
  const x = logScale(Math.min(...sizes), Math.max(...sizes), PLOT.left, PLOT.right);
  const y = logScale(1, 10 ** decades, PLOT.bottom, PLOT.top);
  const grid = Array.from({ length: decades + 1 }, (_, power) => 10 ** power).flatMap((ms) => [
    `<path d="M${PLOT.left} ${y(ms)}H${PLOT.right}" stroke="#ddd"/>`,
    text(PLOT.left - 10, y(ms) + 4, duration(ms), 'text-anchor="end"'),
  ]);
  const lines = LINES.flatMap(({ label, colour, ms }) => {
    const points = speeds.map((speed) => ({ x: x(speed.hosts), y: y(ms(speed)), ms: ms(speed) }));
    const path = points.map((point) => `${point.x},${point.y}`).join(" ");
    return [
      `<polyline points="${path}" fill="none" stroke="${colour}" stroke-width="2"/>`,
      ...points.map((point) => `<circle cx="${point.x}" cy="${point.y}" r="4" fill="${colour}"/>`),
      ...points
        .slice(-1)
        .map((end) => text(end.x + 10, end.y + 4, `${label}: ${duration(end.ms)}`, `fill="${colour}"`)),
    ];
  });
  const title = "Median time until one change is live";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(PLOT.left, 28, title, 'font-size="16" font-weight="bold"'),
    ...grid,
    ...sizes.map((hosts) => text(x(hosts), PLOT.bottom + 20, hosts.toLocaleString("en"), 'text-anchor="middle"')),
    text((PLOT.left + PLOT.right) / 2, PLOT.bottom + 42, "hosts", 'text-anchor="middle"'),
    ...lines,
    "</svg>\n",
  ].join("\n");
}
