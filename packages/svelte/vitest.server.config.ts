import { mergeConfig } from 'vitest/config'
import { shared } from '../../vitest.shared.js'
import { compileFor } from './test/compile.js'

export default mergeConfig(shared, {
  plugins: [compileFor('server')],
  test: { name: 'svelte-server', include: ['test/server.test.ts'] },
})
