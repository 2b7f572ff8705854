// A git URL installs only the root package, `kith`. This builds the workspaces and gathers them under its dist.
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import { manifestOf, PACKAGES } from './packages.mjs'
import { fail, npm, root } from './run.mjs'

// npm also runs `prepare` after every install in a checkout, where nothing needs this.
const project = process.env.npm_config_local_prefix
const isOwnProject = project && existsSync(project) && realpathSync(project) === realpathSync(root)
if (process.env.npm_lifecycle_event === 'prepare' && isOwnProject) process.exit(0)

const dist = join(root, 'dist')

/** The path by which a file under dist reaches what `@kith/<name><subpath>` names. */
function pathTo(file, name, subpath = '') {
  const target = join(dist, name, manifestOf(name).exports[`.${subpath}`].default)
  return relative(dirname(file), target).replaceAll(sep, '/')
}

function gather(name) {
  const folder = join(dist, name)
  cpSync(join(root, 'packages', name, 'dist'), join(folder, 'dist'), { recursive: true })
  // Each keeps a manifest of its own, by which its `#` imports resolve.
  const { version, type, sideEffects, imports } = manifestOf(name)
  const withoutSources = (key, value) => (key === 'kith-source' ? undefined : value)
  const manifest = JSON.stringify({ version, type, sideEffects, imports }, withoutSources, 2)
  writeFileSync(join(folder, 'package.json'), `${manifest}\n`)
  for (const path of readdirSync(folder, { recursive: true }).filter((path) => /\.(js|ts)$/.test(path))) {
    const file = join(folder, path)
    const code = readFileSync(file, 'utf8').replace(
      /(\bfrom |\bimport\(?\s*)(['"])@kith\/([\w-]+)(\/[\w-]+)?\2/g,
      (_, start, quote, other, subpath) => start + quote + pathTo(file, other, subpath) + quote,
    )
    writeFileSync(file, code)
  }
}

try {
  // npm, not Turbo: this runs on users' machines, in a clone that has no cache to use.
  const workspaces = PACKAGES.map((name) => `--workspace=packages/${name}`)
  await npm('run', 'build', '--silent', '--no-global', `--prefix=${root}`, ...workspaces)
  rmSync(dist, { recursive: true, force: true })
  PACKAGES.forEach(gather)
} catch (error) {
  fail(error)
}
