#!/usr/bin/env node
// The `kith` command of the root package: in a checkout, or as installed from a git URL.
import { existsSync } from 'node:fs'

const built = ['../packages/cli/dist/main.js', '../dist/cli/dist/main.js']
  .map((path) => new URL(path, import.meta.url))
  .find((file) => existsSync(file))

if (built) await import(built.href)
else {
  console.error('kith: It has not been built. In a checkout, run: npm run build')
  process.exitCode = 1
}
