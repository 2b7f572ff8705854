// The rooms of core, as ARCHITECTURE.md draws them. Types count like any other import.
const CORE = '^packages/core/src/'

/** From the bottom up. A room imports only from the rows before its own. */
const ROWS = [
  ['api'],
  ['base'],
  ['storage'],
  ['space'],
  ['sync', 'data'],
  ['files', 'presence'],
  ['backup'],
  ['client'],
  ['binding', 'inspection', 'testing'],
]

const at = (...places) => `${CORE}(${places.join('|')})`
const rooms = (...names) => at(...names.map((name) => `${name}/`))
const never = (name, from, to) => ({ name, severity: 'error', from, to })
const BELOW_CLIENT = ROWS.slice(0, -2).flat()
/** The rooms that are tested alone, and what each stands on. Tests of how they meet lie in `joined/`. */
const ALONE = { data: [], space: ['storage'], sync: ['space', 'storage'] }
const AUTOMERGE = '(^|/)@automerge/'

module.exports = {
  forbidden: [
    never('no-circles', {}, { circular: true }),
    never('imports-resolve', { path: CORE }, { couldNotResolve: true, path: '^[.]' }),
    never('every-file-has-a-room', { path: CORE, pathNot: [rooms(...ROWS.flat()), at('index\\.ts$')] }, {}),
    never('no-import-from-outside-the-rooms', { path: CORE }, { path: CORE, pathNot: rooms(...ROWS.flat()) }),
    ...ROWS.flatMap((row, height) =>
      row.map((room) =>
        never(
          `${room}-imports-only-from-below`,
          { path: rooms(room) },
          { path: CORE, pathNot: rooms(room, ...ROWS.slice(0, height).flat()) },
        ),
      ),
    ),
    never('data-sees-no-space-or-storage', { path: rooms('data') }, { path: rooms('space', 'storage') }),
    never('space-sees-no-automerge', { path: rooms('space') }, { path: AUTOMERGE }),
    never('sync-sees-one-port', { path: rooms('sync') }, { path: rooms('space'), pathNot: at('space/port') }),
    never('backup-uses-only-files', { path: rooms('backup') }, { path: rooms('presence') }),
    ...['data/history', 'sync/stock'].map((feature) =>
      never(
        `only-client-uses-${feature.replace('/', '-')}`,
        { path: rooms(...BELOW_CLIENT), pathNot: rooms(feature) },
        { path: rooms(feature) },
      ),
    ),
    ...Object.entries(ALONE).map(([room, below]) =>
      never(
        `tests-of-${room}-start-no-other-room`,
        { path: `^packages/core/test/${room}/[^/]+$` },
        { path: CORE, pathNot: rooms(room, 'api', 'base', ...below), reachable: true },
      ),
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules|/dist/' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['kith-source', 'import', 'types', 'default'],
    },
  },
}
