// The table's lines. A figure is named `<job id>.<field>`, within its row of works.mjs.
import { FLOODS } from './works.mjs'

const line = (row, label, unit, figure, against, target) => ({ row, label, unit, figure, against, target })

/** Targets bound the ratio where a line has a second figure, and otherwise Kith's own figure. */
const most = (bound) => ({ sign: '≤', bound, holds: (value) => value <= bound })
const least = (bound) => ({ sign: '≥', bound, holds: (value) => value >= bound })

/** A target for Kith's own figure, whatever it is set against. */
const own = (target) => ({ ...target, isOwn: true })

/** In the order in which they are printed. */
export const LINES = [
  line('add', 'Add one by one, signed and stored', 'ms', 'kith.ms', 'yjs.ms', most(1)),
  line('add', 'The same; Yjs in one transaction', 'ms', 'kith.ms', 'yjs-batch.ms'),
  line('add', 'Add one by one, signed and stored', 'ms', 'kith.ms', 'jazz.ms', most(0.1)),
  line('reopen', 'Reopen, until `items` is whole', 'ms', 'kith.whole', 'yjs.ms', most(0.5)),
  line('reopen', 'Reopen, until `ready`', 'ms', 'kith.ready', 'yjs.ms'),
  line('sync', 'First sync', 'ms', 'kith.ms', 'jazz.ms', most(0.1)),
  line('sync-edited', 'First sync, an entry for each add and edit', 'ms', 'kith.ms', 'jazz.ms', most(0.35)),
  line('edit', 'Edit under a live top 50, shown', 'ms', 'kith.shown', 'tanstack.shown', most(0.5)),
  line(
    'edit',
    'Edit under a live top 50, signed and stored',
    'ms',
    'kith.stored',
    'tanstack.stored',
    most(0.5),
  ),
  line('edit', "An item's first edit, shown", 'ms', 'kith.firstShown', 'tanstack.firstShown', most(1.5)),
  line(
    'edit',
    "An item's first edit, signed and stored",
    'ms',
    'kith.firstStored',
    'tanstack.firstStored',
    most(1.5),
  ),
  line('edit-100k', 'Edit at ten times the items, shown', 'ms', 'many.shown', 'kith.shown', most(1.5)),
  line(
    'edit-100k',
    'Edit at ten times the items, signed and stored',
    'ms',
    'many.stored',
    'kith.stored',
    most(1.5),
  ),
  line('search-100k', 'The same under a search, shown', 'ms', 'many.shown', 'kith.shown', most(1.5)),
  line('groups-100k', 'The same under groups, shown', 'ms', 'many.shown', 'kith.shown', most(1.5)),
  line('search', 'A keystroke in a search box', 'ms', 'kith.keystroke', 'minisearch.keystroke', most(1)),
  line('search', 'The first keystroke, with indexing', 'ms', 'kith.first', 'minisearch.first'),
  line(
    'edit-part',
    'Edit in a part against a lone collection, shown',
    'ms',
    'part.shown',
    'kith.shown',
    most(1.2),
  ),
  line('edit-part', 'The same, signed and stored', 'ms', 'part.stored', 'kith.stored', most(1.2)),
  line(
    'open-part',
    'Open one part of 200 against it alone, until whole',
    'ms',
    'kith.whole',
    'alone.whole',
    most(2),
  ),
  line('open-part', 'The same, until `ready`', 'ms', 'kith.ready', 'alone.ready'),
  line('add-100k', 'Add ten times the items', 'ms', 'many.ms', 'kith.ms', most(12)),
  line('reopen-100k', 'Reopen ten times the items, until whole', 'ms', 'many.whole', 'kith.whole', most(12)),
  line(
    'reopen-100k',
    'Reopen ten times the items, until `ready`',
    'ms',
    'many.ready',
    'kith.ready',
    most(12),
  ),
  line('sync-100k', 'First sync of ten times the items', 'ms', 'many.ms', 'kith.ms', most(12)),
  line('memory', 'Client memory, after adding', 'MB', 'kith.mb', 'yjs.mb', most(1)),
  line('memory', 'Client memory, after reopening', 'MB', 'kith-reopened.mb', 'yjs-reopened.mb', most(1)),
  line('latency', 'Edit to peer at 20 a second, median', 'ms', 'kith.median', 'stock.median', most(0.2)),
  line('latency', 'Edit to peer at 20 a second, p95', 'ms', 'kith.p95', 'stock.p95', most(0.2)),
  line('latency', 'Server CPU for each of those edits', 'ms', 'kith.cpu', 'stock.cpu', most(0.2)),
  line('relay-memory', 'Server memory per 1,000 documents', 'MB', 'kith.mb', 'stock.mb', most(0.1)),
  line('throughput', 'Edits stored a second, batches of 50, SQLite', '', 'kith.batched', null, least(14_000)),
  line('throughput', 'Edits stored a second, signed singly, SQLite', '', 'kith.single', null, least(2000)),
  line('throughput', 'Edits stored a second, batches of 50, PostgreSQL', '', 'postgres.batched'),
  line('throughput', 'Edits stored a second, signed singly, PostgreSQL', '', 'postgres.single'),
  line(
    'reconnect',
    'Reconnect 1,000 spaces: round trips after the handshake',
    '',
    'kith.trips',
    null,
    most(1),
  ),
  line('reconnect', 'Reconnect 1,000 spaces: storage writes', '', 'kith.writes', null, most(0)),
  ...FLOODS.map(({ id, label }) =>
    line('holds', `Relay held, CPU: ${label}`, 'ms', `${id}.cpu`, `${id}-1.cpu`, own(most(100))),
  ),
  ...FLOODS.map(({ id, label }) => line('holds', `Relay held, clock: ${label}`, 'ms', `${id}.clock`)),
  line('churn', "The 20th invite and removal, owner's CPU", 'ms', 'kith.early'),
  line('churn', "The 200th invite and removal, owner's CPU", 'ms', 'kith.late'),
  line('churn', 'The 200th against the 20th', '', 'kith.growth', null, most(1.5)),
  ...[
    ['fill', 'granting them all'],
    ['join', 'one more joins and sees the data'],
    ['removal', 'a removal, until confirmed'],
    ['reopen', 'reopen, until `ready`'],
    ['firstRemoval', 'the first removal after reopening'],
  ].flatMap(([field, what]) => [
    line('crowd', `2,000 members: ${what}`, 'ms', `kith.${field}`),
    line('crowd', 'Its CPU time on that device', 'ms', `kith.${field}Cpu`),
  ]),
  line('crowd', '2,000 members: edit to peer, median', 'ms', 'kith.edit'),
  line('crowd', "2,000 members: owner's longest task in a removal, CPU", 'ms', 'kith.longest'),
  line('text', 'Typed text: reopen, until `data` is whole', 'ms', 'kith.whole', 'stock.ms', most(1.5)),
  line('text', 'Typed text: reopen, until `ready`', 'ms', 'kith.ready', 'stock.ms'),
  line('text', 'Typed text: first sync', 'ms', 'kith-sync.ms', 'stock-sync.ms'),
  line('text', 'Typed text: first sync, traffic', 'kB', 'kith-sync.kb', 'stock-sync.kb'),
  line(
    'chromium',
    'Chromium: stored rows painted with the WebAssembly held back',
    '',
    'kith.rowsWithoutWasm',
    null,
    least(1),
  ),
  line('chromium', 'Chromium: first stored rows painted, from navigation', 'ms', 'kith.painted'),
  line('chromium', 'Chromium: WebAssembly loaded, from navigation', 'ms', 'kith.wasm'),
  ...[
    ['kith', 'added in bulk'],
    ['edited', 'an entry for each add and edit'],
  ].flatMap(([id, how]) => [
    line('chromium', `Chromium: first sync, ${how}`, 'ms', `${id}.ms`),
    line('chromium', 'Its longest task (0 if none reached 50 ms)', 'ms', `${id}.longest`, null, most(100)),
    line('chromium', 'Its values of `loadProgress` between 0 and 100', '', `${id}.steps`, null, least(1)),
  ]),
]
