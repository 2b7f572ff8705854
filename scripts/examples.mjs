// Checks the examples in the docs against the built packages: `node scripts/examples.mjs [page.md …]`.
//
// Every ts, tsx and svelte block is type-checked as a file of its own, and tsx and svelte ones are compiled. A ts
// block is also run in Node, in an empty folder, with a relay in place of ws://localhost:3030, and must exit by
// itself; "```ts no-run" is only type-checked. A first line such as `// data.ts` or `<!-- List.svelte -->` names
// the file, for other blocks of the page to import.
import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative, resolve } from 'node:path'
import { startRelay } from '@kith/relay'
import { compileModule } from 'svelte/compiler'
import ts from 'typescript'
import solid from 'vite-plugin-solid'
import { PACKAGES } from './packages.mjs'
import { root } from './run.mjs'

const BLOCK = /^( *)```(ts|tsx|svelte)( no-run)? *\r?\n([^]*?)^\1```/gm
const NAME = /^(?:\/\/|<!--) ([\w+[\]/-]+(?:\.\w+)*\.(?:ts|tsx|svelte))(?: -->)?\r?\n/

const asked = process.argv.slice(2).map((page) => relative(root, resolve(page)))
const pages = asked.length
  ? asked
  : [
      'README.md',
      ...PACKAGES.map((name) => `packages/${name}/README.md`),
      ...readdirSync(join(root, 'docs'), { recursive: true }).map((path) => join('docs', path)),
    ].filter((page) => page.endsWith('.md') && existsSync(join(root, page)))

// In the checkout, where the packages resolve, and not in node_modules, which svelte-check passes over.
mkdirSync(join(root, 'build'), { recursive: true })
const folder = mkdtempSync(join(root, 'build', 'examples-'))
const scratch = mkdtempSync(join(tmpdir(), 'kith-examples-'))
process.on('exit', () => [folder, scratch].forEach((path) => rmSync(path, { recursive: true, force: true })))

const examples = pages.flatMap((page) => {
  const text = readFileSync(join(root, page), 'utf8')
  return [...text.matchAll(BLOCK)].map(({ 1: indent, 2: language, 3: noRun, 4: body, index }) => {
    const line = text.slice(0, index).split('\n').length
    const code = body.replace(new RegExp(`^${indent}`, 'gm'), '')
    const file = join(folder, page.replace(/\W/g, '-'), NAME.exec(code)?.[1] ?? `line-${line}.${language}`)
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, code)
    const isRunes = file.endsWith('.svelte.ts')
    return { page, line, language, code, file, isRunes, runs: language === 'ts' && !noRun && !isRunes }
  })
})

const failed = new Set()
function complain(example, message, offset = 0) {
  failed.add(example)
  console.error(`${example.page}:${example.line + offset}: ${message.trim()}\n`)
  process.exitCode = 1
}

const node = (args, options) =>
  new Promise((done) =>
    execFile(process.execPath, args, options, (error, stdout, stderr) => done({ error, stdout, stderr })),
  )

const javascript = (code) =>
  ts.transpileModule(code, { compilerOptions: { target: 'ES2022', module: 'ESNext' } }).outputText

async function checkTypes() {
  const compilerOptions = {
    target: 'ES2023',
    module: 'ESNext',
    moduleResolution: 'bundler',
    moduleDetection: 'force',
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    jsx: 'preserve',
    jsxImportSource: 'solid-js',
    types: ['node', 'svelte', 'vite/client'],
  }
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  writeFileSync(join(folder, 'svelte.config.js'), 'export default {}')
  // svelte-check complains of a project without a component, as that of a single page may be.
  writeFileSync(join(folder, 'Empty.svelte'), '')
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['**/*'] }))
  // svelte-check compiles the components, and type-checks them with every other file of the project.
  const script = join(root, 'node_modules/svelte-check/bin/svelte-check')
  const { stdout, stderr } = await node([script, '--tsconfig=tsconfig.json', '--output=machine-verbose'], {
    cwd: folder,
  })
  if (!/^\d+ COMPLETED/m.test(stdout)) throw new Error(`svelte-check did not finish.\n${stdout}${stderr}`)
  for (const [, json] of stdout.matchAll(/^\d+ (\{.*)$/gm)) {
    const { filename, start, message } = JSON.parse(json)
    const example = examples.find(({ file }) => file === resolve(folder, filename))
    complain(example ?? { page: filename, line: 0 }, message, start.line + 1)
  }
}

async function compile(example) {
  const { code, file, language, isRunes } = example
  if (isRunes) compileModule(javascript(code), { filename: file })
  if (language !== 'tsx') return
  const { transform } = [solid({ hot: false })].flat()[0]
  await (transform.handler ?? transform).call({}, code, file)
}

async function run(example) {
  const cwd = mkdtempSync(join(scratch, 'run-'))
  const { error, stderr } = await node([example.file.replace(/\.ts$/, '.js')], { cwd, timeout: 60_000 })
  if (error)
    complain(example, error.killed ? 'It did not exit by itself.' : stderr.slice(-1500) || error.message)
}

await checkTypes()
for (const example of examples) await compile(example).catch((error) => complain(example, error.message))

const relay = await startRelay({ port: 0, store: join(scratch, 'relay') })
for (const { file, code } of examples.filter(({ language }) => language === 'ts'))
  writeFileSync(file.replace(/\.ts$/, '.js'), javascript(code.replaceAll('ws://localhost:3030', relay.url)))
const runnable = examples.filter((example) => example.runs && !failed.has(example))
for (const example of runnable) await run(example)
await relay.close()

console.log(
  `${examples.length} examples in ${pages.length} pages: ${runnable.length} run, ${failed.size} failed.`,
)
