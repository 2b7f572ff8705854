import { describe, expect, it } from 'vitest'
import { resolveConfig } from '../../src/client/config.js'
import { thrown } from '../support/thrown.js'

describe('maxOperations', () => {
  it('is a number', () => {
    for (const maxOperations of [0, NaN, '5', null])
      expect(thrown(() => resolveConfig({ maxOperations })).code).toBe('invalid-value')
    expect(resolveConfig({ maxOperations: Infinity }).maxOperations).toBe(Infinity)
  })
})
