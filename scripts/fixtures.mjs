// Writes today's stored formats to test/fixtures/<name>. A released folder is never written again: a new format
// gets a new name, and the tests open them all.
import { existsSync } from 'node:fs'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { bundle } from './bundle.mjs'

const name = process.argv[2] ?? ''
if (!/^v\d+$/.test(name)) {
  console.error(`A set of fixtures is named v1, v2 and so on, not "${name}".`)
  process.exit(2)
}

const folder = fileURLToPath(new URL(`../test/fixtures/${name}`, import.meta.url))
if (existsSync(folder)) {
  console.error(`test/fixtures/${name} exists. If it is not released yet, remove it first.`)
  process.exit(2)
}

const maker = await bundle('test/make-fixtures.ts')
try {
  const { makeFixtures } = await import(pathToFileURL(maker.file).href)
  await makeFixtures(folder)
  console.log(`Wrote test/fixtures/${name}.`)
} finally {
  maker.remove()
}
