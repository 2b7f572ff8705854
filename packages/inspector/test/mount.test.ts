import { expect, onTestFinished, test, vi } from 'vitest'
import { mountInspector } from '../src/index.js'

test('on a server it does nothing', () => {
  expect(mountInspector()()).toBeUndefined()
})

test.each([null, {}, 'client'])('%j is refused as a client', (given) => {
  vi.stubGlobal('document', {})
  onTestFinished(() => void vi.unstubAllGlobals())
  expect(() => mountInspector(given as never)).toThrow('takes what init() or createClient() returns')
})
