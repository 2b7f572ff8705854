// Builds release 1 from its commit, so that tests can set its real code beside today's.
import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { build } from 'vite'
import { root } from './run.mjs'

const COMMIT = 'fd211db'
const PACKAGES = ['auth', 'log', 'core', 'relay']

const ENTRY = `
export * as auth from '@kith/auth'
export * as log from '@kith/log'
export * as core from '@kith/core'
export * as relay from '@kith/relay'
export * as testing from './packages/core/src/testing/index.ts'
export { Hub } from './packages/core/src/testing/hub.ts'
export { isWorking } from './packages/core/src/testing/working.ts'
`

function checkOut(folder) {
  const paths = PACKAGES.flatMap((name) => [`packages/${name}/src`, `packages/${name}/package.json`])
  let archive
  try {
    archive = execFileSync('git', ['archive', COMMIT, ...paths], { cwd: root, maxBuffer: 2 ** 26 })
  } catch (cause) {
    throw new Error(`These tests need commit ${COMMIT}. In a shallow clone, run: git fetch --unshallow`, {
      cause,
    })
  }
  execFileSync('tar', ['-x', '-C', folder], { input: archive })
}

/** Release 1's server for tests repeats a denial less often than its real relay does. This makes the two alike. */
function mendHub(folder) {
  const file = join(folder, 'packages/core/src/testing/hub.ts')
  const told = '${denial.entries.length}'
  writeFileSync(file, readFileSync(file, 'utf8').replace(told, `${told} \${denial.entries.at(-1)?.hash}`))
}

/** The path of a module that holds release 1. Its dependencies are those that are installed now. */
export async function buildReleaseOne() {
  const built = join(root, 'node_modules', '.cache', `kith-${COMMIT}-2`)
  const module = join(built, 'all.mjs')
  if (existsSync(module)) return module
  mkdirSync(dirname(built), { recursive: true })
  const folder = mkdtempSync(`${built}-`)
  try {
    checkOut(folder)
    mendHub(folder)
    writeFileSync(join(folder, 'entry.js'), ENTRY)
    const source = (name) => [`@kith/${name}`, join(folder, 'packages', name, 'src/index.ts')]
    await build({
      root: folder,
      configFile: false,
      logLevel: 'error',
      resolve: { alias: Object.fromEntries(PACKAGES.map(source)) },
      ssr: { resolve: { conditions: ['kith-source', 'node'] } },
      build: {
        ssr: 'entry.js',
        minify: false,
        rolldownOptions: {
          external: /^(?!@kith\/)[@a-z]/,
          output: { entryFileNames: 'all.mjs', chunkFileNames: '[name].mjs' },
        },
      },
    })
    renameSync(join(folder, 'dist'), built)
  } catch (error) {
    // Test files that run at once may each build it.
    if (!existsSync(module)) throw error
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
  return module
}
