import { execFileSync } from 'node:child_process'
import { copyFileSync, mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, defaultClientConditions } from 'vite'
import solid from 'vite-plugin-solid'

const root = fileURLToPath(new URL('..', import.meta.url))
const PACKAGES = ['auth', 'log', 'core', 'solid']

/** Builds release 1's notes app, on release 1's library, inside `folder`. Gives the folder to serve. */
export async function buildFirstRelease(folder: string): Promise<string> {
  const paths = PACKAGES.flatMap((name) => [`packages/${name}/src`, `packages/${name}/package.json`])
  const archive = execFileSync('git', ['archive', 'fd211db', 'tsconfig.base.json', 'apps/notes', ...paths], {
    cwd: root,
    maxBuffer: 2 ** 26,
  })
  mkdirSync(folder, { recursive: true })
  execFileSync('tar', ['-x', '-C', folder], { input: archive })
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'))
  copyFileSync(
    fileURLToPath(import.meta.resolve('@automerge/automerge/automerge.wasm')),
    join(folder, 'packages/core/src/platform/automerge.wasm'),
  )
  await build({
    root: join(folder, 'apps/notes'),
    configFile: false,
    logLevel: 'error',
    plugins: [solid()],
    resolve: {
      conditions: ['kith-source', ...defaultClientConditions],
      alias: [
        { find: /^@automerge\/automerge$/, replacement: '@automerge/automerge/slim' },
        { find: /^@kith\/(\w+)(\/\w+)?$/, replacement: join(folder, 'packages/$1/src$2/index.ts') },
      ],
    },
    build: { minify: false, rolldownOptions: { external: [/automerge\.wasm\.base64/] } },
  })
  return join(folder, 'apps/notes/dist')
}
