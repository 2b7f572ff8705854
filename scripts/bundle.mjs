// Bundles TypeScript sources for plain Node, so that a child process can run them with nothing built.
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'

const root = fileURLToPath(new URL('..', import.meta.url))

/** These load files or native code of their own. */
const external = ['libsql', 'pg', 'pino', 'prom-client', 'ws', 'cbor-x', '@automerge/automerge']

/**
 * @param {string} entry A file, relative to the repository.
 * @returns {Promise<{ file: string, remove(): void }>}
 */
export async function bundle(entry) {
  // Under node_modules, where the external packages resolve.
  const cache = join(root, 'node_modules', '.cache')
  mkdirSync(cache, { recursive: true })
  const folder = mkdtempSync(join(cache, 'kith-'))
  let home = join(root, dirname(entry))
  while (!existsSync(join(home, 'package.json'))) home = dirname(home)
  copyFileSync(join(home, 'package.json'), join(folder, 'package.json'))
  await build({
    root,
    configFile: false,
    logLevel: 'error',
    ssr: { noExternal: true, external, resolve: { conditions: ['kith-source', 'node'] } },
    build: {
      ssr: join(root, entry),
      target: 'node20',
      outDir: join(folder, 'dist'),
      rolldownOptions: { output: { entryFileNames: 'main.js', chunkFileNames: '[name]-[hash].js' } },
    },
  })
  return {
    file: join(folder, 'dist', 'main.js'),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  }
}
