// Makes sure of the browsers, ahead of the tests that need them.
import { chromiumPath } from './chromium.mjs'
import { otherEngines } from './engines.mjs'

try {
  console.log(`Chromium is ${chromiumPath()}. Other engines: ${otherEngines().join(', ') || 'none'}.`)
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
}
