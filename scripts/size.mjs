// Checks the size of the JavaScript that an app ships if it uses all of a binding, from the built packages.
// `--why` lists what it is made of.
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'vite'
import { root } from './run.mjs'

/** The target of 150 kB is missed. These ceilings keep what there is from growing unnoticed. */
const BUDGETS = [
  { what: 'in all', limit: 261, leftOut: [] },
  { what: 'without automerge-repo', limit: 211, leftOut: [/^@automerge\/automerge-repo/] },
]
const kB = (bytes) => (bytes / 1000).toFixed(1)

/** Every chunk counts, lazy ones too, but for the WebAssembly's base64 form. The framework is the app's own. */
async function chunksOf(binding, leftOut) {
  const { output } = await build({
    root,
    configFile: false,
    logLevel: 'error',
    build: {
      write: false,
      modulePreload: false,
      rolldownOptions: {
        input: join(root, 'packages', binding, 'dist/index.js'),
        external: [/^(svelte|solid-js)(\/|$)/, ...leftOut],
        preserveEntrySignatures: 'strict',
      },
    },
  })
  return output.filter(({ type, name }) => type === 'chunk' && !name.includes('base64'))
}

function explain(chunks) {
  const parts = new Map()
  for (const [id, { renderedLength }] of chunks.flatMap(({ modules }) => Object.entries(modules))) {
    const part = /.*node_modules\/(@[^/]+\/)?[^/]+|packages\/\w+\/dist(\/\w+\/)?/.exec(id)?.[0] ?? id
    parts.set(part, (parts.get(part) ?? 0) + renderedLength)
  }
  for (const [part, bytes] of [...parts].sort((a, b) => b[1] - a[1]))
    console.log(`${kB(bytes).padStart(8)} kB before minifying  ${part.replace(root, '')}`)
}

for (const binding of ['svelte', 'solid']) {
  for (const { what, limit, leftOut } of BUDGETS) {
    const chunks = await chunksOf(binding, leftOut)
    const bytes = chunks.reduce((sum, { code }) => sum + gzipSync(code, { level: 9 }).length, 0)
    console.log(`@kith/${binding} with core, log and auth, ${what}: ${kB(bytes)} kB gzip (limit ${limit})`)
    if (process.argv.includes('--why') && leftOut.length === 0) explain(chunks)
    if (bytes > limit * 1000) process.exitCode = 1
  }
}
