const LIGHT = `--ground: #fff; --raised: #f3f4f7; --line: #d5d9e0; --ink: #1b1f27; --dim: #565e6c; --accent: #3447c4;
  --chosen: #e7eafc; --good: #14662f; --warn: #7d4a00; --bad: #b01e25; color-scheme: light;`

const DARK = `--ground: #16181d; --raised: #20232b; --line: #383d49; --ink: #e8eaef; --dim: #a5adbb; --accent: #a6b4ff;
  --chosen: #272d4a; --good: #72d693; --warn: #f2bd5e; --bad: #ff9a9a; color-scheme: dark;`

/** The panel's style sheet. Sizes are in px, so that the app's root font size has no say. */
export const STYLES = `
:host { all: initial !important; }
* { box-sizing: border-box; }
.launcher, .panel {
  ${LIGHT}
  position: fixed; z-index: 2147483647; direction: ltr;
  font: 13px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--ground);
}
@media (prefers-color-scheme: dark) { .launcher, .panel { ${DARK} } }
@media print { .launcher, .panel { display: none !important; } }
h2, h3, h4, p, ul, ol, dl, dd, pre { margin: 0; padding: 0; }
ul, ol { list-style: none; }
h2 { font-size: 13px; }
h3 { font-size: 15px; }
h4 { font-size: 13px; margin: 16px 0 6px; }
button, input { font: inherit; color: inherit; }
button { background: none; border: 0; padding: 0; cursor: pointer; text-align: start; }
code, pre, .tree { font: 12px/1.5 ui-monospace, Menlo, Consolas, monospace; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
[tabindex='-1']:focus-visible { outline: none; }

.launcher {
  right: 12px; bottom: 12px; padding: 8px 14px; font-weight: 600;
  border: 1px solid var(--line); border-radius: 18px; box-shadow: 0 2px 8px #0003;
}
.panel {
  inset: auto 0 0; height: min(max(55vh, 380px), 100vh); display: flex; flex-direction: column;
  border-top: 1px solid var(--line); box-shadow: 0 -4px 16px #0002; overflow-wrap: anywhere;
}
.bar { display: flex; align-items: center; gap: 12px; padding: 0 12px; min-height: 40px; background: var(--raised); border-bottom: 1px solid var(--line); }
.bar h2 { white-space: nowrap; }
.bar .end { margin-left: auto; display: flex; align-items: center; gap: 12px; white-space: nowrap; }
.me { max-width: 240px; overflow: hidden; text-overflow: ellipsis; }
.tabs { display: flex; }
.tabs button { padding: 9px 10px 7px; border-bottom: 2px solid transparent; color: var(--dim); white-space: nowrap; }
.tabs button:hover { color: var(--ink); }
.tabs [aria-current='true'] { color: var(--accent); border-color: var(--accent); }
.button { padding: 3px 10px; min-height: 26px; border: 1px solid var(--line); border-radius: 6px; background: var(--ground); white-space: nowrap; }
.button:hover, .button[aria-current='true'] { background: var(--chosen); }
.button[aria-disabled='true'] { opacity: 0.5; cursor: default; background: var(--ground); }
.link { color: var(--accent); text-decoration: underline; min-height: 24px; }

.split { display: flex; flex: 1; min-height: 0; }
.side { width: 300px; flex: none; overflow: auto; border-right: 1px solid var(--line); }
.side input { display: block; width: calc(100% - 24px); margin: 10px 12px; padding: 5px 8px; border: 1px solid var(--line); border-radius: 6px; background: var(--ground); }
.side input::placeholder { color: var(--dim); }
.side .pager, .side .empty { margin: 8px 12px; }
.space { display: block; width: 100%; padding: 7px 12px; border-top: 1px solid var(--line); }
.space:hover { background: var(--raised); }
.space[aria-current='true'] { background: var(--chosen); }
.space b { display: block; overflow: hidden; white-space: nowrap; text-overflow: ellipsis; }
.detail { flex: 1; min-width: 0; display: flex; flex-direction: column; }
.head { padding: 10px 16px 0; border-bottom: 1px solid var(--line); }
.head .tabs { margin-left: -10px; }
.back { display: none; }
.body { flex: 1; min-height: 0; overflow: auto; padding: 12px 16px 16px; overscroll-behavior: contain; }
.body > * { max-width: 920px; }
.body > h4:first-child { margin-top: 0; }

.line { display: flex; flex-wrap: wrap; align-items: center; gap: 2px 8px; }
.dim, .empty, dt, th { color: var(--dim); }
.note { margin: 8px 0; color: var(--dim); }
.note:first-child { margin-top: 0; }
.good { --tone: var(--good); } .warn { --tone: var(--warn); } .bad { --tone: var(--bad); } .plain { --tone: var(--dim); }
.badge { padding: 0 6px; font-size: 11px; border: 1px solid; border-radius: 9px; color: var(--tone); white-space: nowrap; }
.finding { margin-bottom: 6px; padding: 6px 10px; border-left: 3px solid var(--tone); border-radius: 0 6px 6px 0; background: var(--raised); }
.rows > li { padding: 6px 0; border-top: 1px solid var(--line); }
.rows > li:first-child { border-top: 0; }
.rows .finding { margin: 4px 0 0; }
.chain { margin: 4px 0 0 4px; padding-left: 10px; border-left: 2px solid var(--line); }
dl { display: grid; grid-template-columns: 140px 1fr; gap: 2px 12px; }
.line + dl { margin-top: 4px; }
.pager { margin-top: 8px; }
.parts { gap: 6px; margin-bottom: 8px; }
.parts .button { white-space: normal; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { font-weight: 400; }
th, td { padding: 4px 0 4px 12px; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--line); }
tr > :first-child { padding-left: 0; text-align: left; white-space: normal; }
tfoot td, tfoot th { font-weight: 600; color: var(--ink); border: 0; }

.tree .tree, .tree pre, .tree .pager { margin-left: 16px; }
.node { display: block; width: 100%; min-height: 24px; padding: 3px 0 3px 16px; position: relative; }
button.node { overflow: hidden; white-space: nowrap; text-overflow: ellipsis; }
button.node:hover { background: var(--raised); }
button.node::before { content: ''; position: absolute; left: 4px; top: 8px; border: 4px solid transparent; border-left: 6px solid var(--dim); }
button.node[aria-expanded='true']::before { left: 2px; top: 10px; border-left: 4px solid transparent; border-top: 6px solid var(--dim); }
.key { color: var(--accent); }
.is-text { color: var(--good); } .is-hidden { color: var(--warn); } .is-map, .is-list { color: var(--dim); }
pre { padding: 8px; white-space: pre-wrap; background: var(--raised); border-radius: 6px; }

@media (max-width: 719px) {
  .panel { height: min(max(80vh, 380px), 100vh); }
  .wide, .split.chosen .side, .split:not(.chosen) .detail { display: none; }
  .bar { gap: 6px; }
  .side { width: 100%; border: 0; }
  .back { display: block; }
  dl { grid-template-columns: 110px 1fr; }
}
`
