import { readdirSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { configDefaults, defineConfig, mergeConfig } from 'vitest/config'
import { shared } from './vitest.shared.js'

const root = fileURLToPath(new URL('.', import.meta.url))

// A package that needs a compiler or a DOM brings its own configs; each is a project, with a unique name.
const selfConfigured = readdirSync(`${root}packages`, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map((entry) => `packages/${entry.name}`)
  .filter((folder) => readdirSync(root + folder).some((file) => /^vitest.*\.config\.ts$/.test(file)))

export default defineConfig({
  root,
  test: {
    projects: [
      mergeConfig(shared, {
        root,
        test: {
          name: 'node',
          globalSetup: ['scripts/vitest-global-setup.mjs'],
          include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
          exclude: [...configDefaults.exclude, ...selfConfigured.map((folder) => `${folder}/**`)],
        },
      }),
      'packages/*/vitest*.config.ts',
    ],
  },
})
