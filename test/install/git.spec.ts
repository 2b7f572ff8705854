import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect } from '@playwright/test'
import { manifestOf, PACKAGES } from '../../scripts/packages.mjs'
import { root } from '../../scripts/run.mjs'
import { allShow, share, test } from './pages.js'
import { Sandbox, versionsOf } from './project.js'

let box: Sandbox
let repository: string, app: string

test.beforeAll(async () => {
  box = new Sandbox()
  repository = await box.repository()
  app = await box.project('git', {
    dependencies: { kith: `git+${pathToFileURL(repository)}` },
    devDependencies: versionsOf(
      'vite',
      'svelte',
      '@sveltejs/vite-plugin-svelte',
      'solid-js',
      'vite-plugin-solid',
      '@tanstack/db',
    ),
  })
  const borrow = (from: string, to: string) =>
    writeFileSync(
      join(app, to),
      readFileSync(join(root, 'test/install', from), 'utf8').replaceAll('@kith/', 'kith/'),
    )
  borrow('node/join.js', 'join.js')
  borrow('solid/src/main.jsx', 'src/guest.jsx')
  await box.relay(app)
})

test.afterAll(() => box.remove())

test('a git URL gives every entry, with its types, and the kith command', async () => {
  expect(await box.run(app, process.execPath, 'entries.js')).toBe(
    'reader,writer,admin true,true function function',
  )
  expect(await box.run(app, 'node_modules/.bin/kith', '--version')).toBe(manifestOf('cli').version)
  const typed = `import { doc } from 'kith/svelte'
    // @ts-expect-error This is an error only if the types have come through.
    doc('name', { n: 1 }).data.other`
  writeFileSync(join(app, 'typed.ts'), typed)
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  await box.run(app, process.execPath, tsc, 'typed.ts', '--noEmit', '--skipLibCheck', '--module', 'nodenext')
})

for (const mode of ['dev', 'build'] as const) {
  test(`a Vite app (${mode}) and a Node script from a git URL share a list`, async ({ open }) => {
    const address = await box.vite(app, mode)
    const owner = await open(address)
    const invite = await share(owner)
    const guest = await open(address, { invite })
    await guest.getByRole('textbox').fill('edited')
    await allShow([owner, guest], ['edited'])
    expect(await box.run(app, process.execPath, 'join.js', box.sync, invite)).toBe('edited node')
    await allShow([owner, guest], ['edited', 'node'])
  })
}

test('changeset version moves every package to one new version, with changelogs', async () => {
  symlinkSync(join(root, 'node_modules'), join(repository, 'node_modules'))
  writeFileSync(join(repository, '.changeset/any.md'), "---\n'@kith/core': patch\n---\n\nA change.\n")
  await box.run(repository, process.execPath, 'node_modules/@changesets/cli/bin.js', 'version')
  const read = (name: string, file: string) => readFileSync(join(repository, 'packages', name, file), 'utf8')
  const { version } = JSON.parse(read('core', 'package.json'))
  expect(version).not.toBe(manifestOf('core').version)
  for (const name of PACKAGES) expect(read(name, 'CHANGELOG.md')).toContain(`## ${version}`)
  expect(JSON.parse(read('svelte', 'package.json')).dependencies['@kith/core']).toBe(`^${version}`)
  expect(readdirSync(join(repository, '.changeset'))).not.toContain('any.md')
})
