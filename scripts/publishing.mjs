// Checks the built packages as they would be published: publint, types, a README and licence, and a dry run.
import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { manifestOf, PACKAGES } from './packages.mjs'
import { fail, npm, root, tool } from './run.mjs'

const folder = mkdtempSync(join(tmpdir(), 'kith-pack-'))
process.on('exit', () => rmSync(folder, { recursive: true, force: true }))

try {
  await npm(
    'pack',
    '--silent',
    `--pack-destination=${folder}`,
    ...PACKAGES.map((name) => `-w=packages/${name}`),
  )
  for (const name of PACKAGES) {
    const { version, exports } = manifestOf(name)
    const tarball = join(folder, `kith-${name}-${version}.tgz`)
    const missing = ['README.md', 'LICENSE'].find((file) => !existsSync(join(root, 'packages', name, file)))
    if (missing) throw new Error(`packages/${name} has no ${missing}.`)
    await tool('publint', 'run', tarball, '--strict', '--level=warning')
    if (exports)
      await tool(
        '@arethetypeswrong/cli',
        tarball,
        '--profile=esm-only',
        '--format=ascii',
        '--no-definitely-typed',
      )
    // `--force` skips asking a registry whether the version is taken.
    await npm('publish', tarball, '--dry-run', '--offline', '--force', '--loglevel=error')
  }
} catch (error) {
  fail(error)
}
