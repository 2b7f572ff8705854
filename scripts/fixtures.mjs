// Writes today's stored formats to test/fixtures/<name>, `v1` by default. A released folder is never written
// again: a new format gets a new name, and the test opens them all.
import { fileURLToPath, pathToFileURL } from 'node:url'
import { bundle } from './bundle.mjs'

const name = process.argv[2] ?? 'v1'
if (!/^v\d+$/.test(name)) {
  console.error(`A set of fixtures is named v1, v2 and so on, not "${name}".`)
  process.exit(2)
}

const maker = await bundle('test/make-fixtures.ts')
try {
  const { makeFixtures } = await import(pathToFileURL(maker.file).href)
  await makeFixtures(fileURLToPath(new URL(`../test/fixtures/${name}`, import.meta.url)))
  console.log(`Wrote test/fixtures/${name}.`)
} finally {
  maker.remove()
}
