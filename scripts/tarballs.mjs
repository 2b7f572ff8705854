// Packs some packages, and those that they need, for an app that installs them without a registry.
// Usage: npm run tarballs -- <folder> <package>…
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { manifestOf, PACKAGES } from './packages.mjs'
import { fail, npm, root } from './run.mjs'
import { install, turbo } from './workspace.mjs'

const SCOPE = '@kith/'

const [typed, ...words] = process.argv.slice(2)
const asked = words
  .flatMap((word) =>
    word
      .toLowerCase()
      .replaceAll(SCOPE, '')
      .split(/[\s,]+/),
  )
  .filter(Boolean)
const unknown = asked.find((name) => !PACKAGES.includes(name))
if (asked.length === 0 || unknown) {
  const fault = unknown
    ? `There is no package "${unknown}".`
    : 'Give a folder, and the packages that the app uses.'
  console.error(`${fault} For example: npm run tarballs -- ../app/vendor svelte cli`)
  console.error(`The packages are: ${PACKAGES.join(', ')}.`)
  process.exit(2)
}

const siblingsOf = (name) =>
  Object.keys(manifestOf(name).dependencies ?? {}).filter((one) => one.startsWith(SCOPE))
const names = new Set(asked)
for (const name of names) for (const sibling of siblingsOf(name)) names.add(sibling.slice(SCOPE.length))

const stage = mkdtempSync(join(tmpdir(), 'kith-tarballs-'))
process.on('exit', () => rmSync(stage, { recursive: true, force: true }))

/** pnpm looks for a dependency in the registry even if the app has it, but takes a peer from the app. */
function staged(name) {
  const [manifest, folder] = [manifestOf(name), join(stage, name)]
  for (const path of [...manifest.files, 'README.md', 'LICENSE']) {
    const from = join(root, 'packages', name, path)
    if (existsSync(from)) cpSync(from, join(folder, path), { recursive: true })
  }
  for (const sibling of siblingsOf(name)) {
    manifest.peerDependencies = { ...manifest.peerDependencies, [sibling]: manifest.dependencies[sibling] }
    delete manifest.dependencies[sibling]
  }
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
  return folder
}

try {
  const folder = resolve(process.env.INIT_CWD ?? '.', typed)
  await install()
  await turbo('build', ...asked.map((name) => `--filter=./packages/${name}`))
  mkdirSync(folder, { recursive: true })
  await npm('pack', '--silent', `--pack-destination=${folder}`, ...[...names].map(staged))
  console.log(`These are in ${folder}. Install them all with one command.`)
} catch (error) {
  fail(error)
}
