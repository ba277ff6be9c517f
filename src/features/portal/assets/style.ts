export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f5f6fa, #0e1119); --card: light-dark(#fff, #171b27); --line: light-dark(#e1e4ed, #2a3042);
  --text: light-dark(#181c2b, #e8eaf3); --muted: light-dark(#565e76, #a0a8bf); --edge: light-dark(#838ba3, #6d7694);
  --accent: light-dark(#4740d0, #a9b0ff); --tint: light-dark(#eeeefe, #242948);
  --tone: var(--muted); --wash: light-dark(#eceef4, #252a3a); --fill: light-dark(#a3aabd, #5b647e);
}
.up, .good { --tone: light-dark(#0b6b43, #66dfa6); --wash: light-dark(#e0f6ea, #12301f); --fill: #22b573; }
.down, .bad { --tone: light-dark(#b01e32, #ff9ca6); --wash: light-dark(#fde8ea, #3d1a21); --fill: #ec4a5e; }
.pending { --tone: light-dark(#7d5200, #f5c861); --wash: light-dark(#fdf2d6, #362b10); --fill: #e9a820; }
.maintenance { --tone: light-dark(#1757b0, #92c0ff); --wash: light-dark(#e4efff, #162b49); --fill: #4b90f0; }
.none { --fill: var(--line); }

* { box-sizing: border-box; }
body { margin: 0; min-height: 100vh; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; }
h1, h2, h3 { line-height: 1.25; letter-spacing: -.015em; }
h1 { margin: 0 0 1.25rem; font-size: 1.65rem; }
h2 { margin: 2rem 0 .75rem; font-size: 1.1rem; }
h3 { margin: 0 0 .5rem; font-size: 1rem; }
main { min-width: 0; overflow-wrap: anywhere; }
a { color: var(--accent); text-underline-offset: .2em; }
code, pre { font: .87em ui-monospace, monospace; }
pre { padding: .75rem; border-radius: 8px; background: var(--page); white-space: pre-wrap; }
img, svg { max-width: 100%; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
main:focus { outline: none; }
.muted, small { color: var(--muted); }
small { font-size: .83rem; }
.skip { position: absolute; top: -4rem; left: .5rem; z-index: 1; padding: .5rem 1rem; border-radius: 8px; background: var(--card); }
.skip:focus { top: .5rem; }

.brand { display: flex; gap: .6rem; align-items: center; color: inherit; font-size: 1.2rem; font-weight: 700; text-decoration: none; }
header nav a { padding: .3rem .5rem; border-radius: 8px; color: var(--muted); font-weight: 500; text-decoration: none; white-space: nowrap; }
header nav a:hover { background: var(--page); color: var(--text); }
header nav a[aria-current=page] { background: var(--tint); color: var(--accent); font-weight: 600; }
.who { display: flex; gap: .6rem; align-items: center; min-width: 0; color: var(--muted); font-size: .87rem; }
.who span { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.who button { flex: none; min-height: 2rem; padding: .2rem .7rem; }
footer nav { display: flex; flex-wrap: wrap; gap: 0 1rem; justify-content: center; padding: 1.25rem; font-size: .83rem; }
footer a { padding: .25rem 0; color: var(--muted); text-decoration: none; }
footer a[aria-current=true] { color: var(--text); font-weight: 600; }

.wide { display: grid; grid-template: auto 1fr auto / minmax(0, 1fr); }
.wide > header { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .6rem 1rem; padding: .75rem 1rem; border-bottom: 1px solid var(--line); background: var(--card); }
.wide > header nav { display: flex; flex-wrap: wrap; grid-area: 2 / 1 / 3 / 3; gap: 2px; font-size: .85rem; }
.wide .who { justify-content: end; }
.wide > main { width: 100%; max-width: 76rem; margin: 0 auto; padding: 1.5rem 1rem; }
@media (min-width: 60rem) {
  .wide > main { padding: 2rem 2.5rem; }
  .wide:has(> header nav) { grid-template: 1fr auto / 15rem minmax(0, 1fr); }
  .wide > header:has(nav) { position: sticky; top: 0; display: flex; flex-direction: column; grid-row: 1 / 3; gap: 1.5rem; height: 100vh; padding: 2rem 1rem 1.25rem; border-right: 1px solid var(--line); border-bottom: 0; overflow-y: auto; }
  .wide > header nav { flex: 1; flex-flow: column; font-size: 1em; }
  header nav a { padding: .5rem .75rem; }
  .wide .brand, .wide .who { padding-left: .75rem; }
  .wide .who { justify-content: space-between; }
}
.narrow { display: flex; flex-direction: column; align-items: center; justify-content: center; padding: 1rem; background: radial-gradient(60rem 30rem at top, var(--tint), var(--page)); }
.narrow > header { margin-bottom: 1.5rem; }
.narrow > main { width: 100%; max-width: 25rem; padding: 2rem; }
.narrow h1 + .muted { margin-top: -1rem; }
.narrow :is(button, .button) { width: 100%; margin-top: .5rem; }

.card, .table-wrap, .narrow > main { border: 1px solid var(--line); border-radius: 12px; background: var(--card); box-shadow: 0 1px 2px #1018280d; }
.card { min-width: 0; margin-bottom: 1rem; padding: 1.1rem 1.25rem; }
.card > :first-child { margin-top: 0; }
.card > :last-child { margin-bottom: 0; }
.card > ul { padding: 0; list-style: none; }
.card > ul > li { padding: .55rem 0; border-top: 1px solid var(--line); }
.card .table-wrap { box-shadow: none; }
.grid { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 18rem), 1fr)); gap: 1rem; margin: 0 0 1rem; padding: 0; list-style: none; }
.grid > .card { margin: 0; }
.figures { grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); }
.figures .card { display: grid; align-content: space-between; padding: .9rem 1rem; color: var(--muted); font-size: .87rem; text-decoration: none; }
.figures strong { display: block; color: var(--text); font-size: 1.75rem; line-height: 1.3; }
.figures :is(.up, .down, .pending) strong { color: var(--tone); }
a.card:hover { border-color: var(--accent); }
.row { display: flex; flex-wrap: wrap; gap: .5rem .75rem; align-items: center; margin-bottom: 1rem; }
.row.apart { justify-content: space-between; }
.row.ends { align-items: end; }
.row > .field { flex: 1 1 12rem; margin: 0; }
.row > input { flex: 1 1 9rem; max-width: 22rem; }
.card > .row:last-child { margin: 0; }
.empty { padding: 2rem; color: var(--muted); text-align: center; }
dl { display: grid; grid-template-columns: fit-content(45%) minmax(0, 1fr); gap: .5rem 1.5rem; margin: 0; }
dd .badge { white-space: normal; }
dt { color: var(--muted); overflow-wrap: normal; }
dd { margin: 0; }

.field { display: grid; gap: .3rem; max-width: 28rem; margin-bottom: 1rem; font-size: .9rem; font-weight: 500; }
input, select, button, .button { min-width: 0; min-height: 2.5rem; padding: .45rem .8rem; border: 1px solid var(--edge); border-radius: 8px; background: var(--card); color: var(--text); font: inherit; }
input { font-size: 1rem; font-weight: 400; }
::placeholder { color: var(--muted); }
button, .button { display: inline-flex; align-items: center; justify-content: center; border-color: transparent; background: #4f46e5; color: #fff; font-weight: 600; text-decoration: none; overflow-wrap: normal; cursor: pointer; }
button:hover, .button:hover { background: #4038c7; }
.quiet { border-color: var(--line); background: var(--card); color: var(--text); font-weight: 500; }
.quiet:hover { background: var(--tint); }
.notice { padding: .75rem 1rem; border-left: 4px solid var(--fill); border-radius: 8px; background: var(--wash); color: var(--tone); }
.badge { display: inline-block; padding: .1rem .6rem; border-radius: 1rem; background: var(--wash); color: var(--tone); font-size: .8rem; font-weight: 600; letter-spacing: 0; white-space: nowrap; }
.badge:not(:last-child) { margin-right: .25rem; }
.badge:is(.up, .down, .pending, .maintenance, .paused)::before { content: ""; display: inline-block; width: .5em; height: .5em; margin: 0 .5em .1em 0; border-radius: 50%; background: var(--fill); }

.table-wrap { margin-bottom: 1rem; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .65rem 1rem; text-align: left; }
thead th { color: var(--muted); font-size: .8rem; font-weight: 600; white-space: nowrap; }
th a { color: inherit; text-decoration: none; }
th a:hover, th[aria-sort] { color: var(--accent); }
th[aria-sort=ascending] a::after { content: " ↑"; }
th[aria-sort=descending] a::after { content: " ↓"; }
tbody tr { border-top: 1px solid var(--line); }
td > a { font-weight: 600; text-decoration: none; }
td > a:hover { text-decoration: underline; }
td > small { display: block; }
td > code { display: inline-block; min-width: 8rem; overflow-wrap: anywhere; }
time { white-space: nowrap; }

.bars { display: block; width: 100%; height: 2.25rem; }
.bars rect { fill: var(--fill); }
td .bars { width: 9rem; max-width: none; height: 1.4rem; }
.chart { display: block; width: 100%; height: 10rem; overflow: visible; }
.chart * { vector-effect: non-scaling-stroke; }
.chart line { stroke: var(--line); }
.chart polygon { fill: var(--accent); opacity: .12; }
.chart polyline { fill: none; stroke: var(--accent); stroke-width: 2; stroke-linejoin: round; }
.stale [data-live] { opacity: .55; }
`;
