// The space room alone: it takes and gives entries, and knows nothing of what they hold.
import { KithError } from '@kith/auth'
import { describe, expect, it } from 'vitest'
import { Life } from '../../src/space/life.js'
import { Reading } from '../../src/space/reading.js'
import { end } from '../../src/space/sharing.js'
import { standingOf } from '../../src/space/standing.js'
import { MemoryStorage } from '../../src/storage/memory.js'
import { letIn, person, textsIn, textsOf, write } from '../support/bare-space.js'
import { thrown } from '../support/thrown.js'

async function shared(role) {
  const [owner, guest] = [person(), person()]
  const mine = owner.create()
  write(mine, 'first')
  await letIn(mine, guest, role)
  const theirs = await guest.load(mine.id)
  theirs.receive(mine.log.entries)
  return { guest, mine, theirs }
}

describe('a space', () => {
  it('opens its content to members only, and lets only writers write', async () => {
    const { mine, theirs } = await shared('reader')
    const stranger = await person().load(mine.id)
    stranger.receive(mine.log.entries)
    expect([textsOf(theirs), textsOf(stranger)]).toEqual([['first'], []])
    expect([theirs.membership.role, standingOf(stranger).state]).toEqual(['reader', 'denied'])
    expect(thrown(() => write(theirs, 'no')).code).toBe('forbidden')
  })

  it('is there again after it has closed', async () => {
    const owner = person()
    const space = owner.create()
    write(space, 'kept')
    await space.close()
    expect(textsOf(await owner.load(space.id))).toEqual(['kept'])
  })

  it('tells a reading what has fallen, and asks for a copy of its own voided work', async () => {
    const { guest, mine, theirs } = await shared('writer')
    write(theirs, 'late')
    const reading = new Reading(theirs.log, theirs.keyring, [], theirs.rights, theirs.footing)
    const viewer = { expect: (receipt) => reading.expect(receipt), held: [], stranded: () => [] }
    theirs.viewers.add({ ...viewer, catchUp() {}, flush() {}, close() {} })
    expect([textsIn(reading.next()), reading.next()]).toEqual([['first', 'late'], []])
    await mine.calls.make(() => end(mine.actor, { did: guest.did }), true)
    write(mine, 'secret')
    theirs.receive(mine.log.entries)
    expect([reading.hasFallen, textsIn(reading.all()), reading.lacksKey]).toEqual([true, ['first'], true])
    await expect.poll(() => theirs.losses.privateCopy).toBe('copy 1')
    expect(guest.copies).toEqual([['first', 'late']])
  })

  it('fails, and waits for nothing, if storage cannot be read', async () => {
    const storage = Object.assign(new MemoryStorage(), { loadRange: () => Promise.reject(new Error('gone')) })
    const { life, busy } = await person(storage).load('0'.repeat(64))
    await life.loading
    expect([life.stage, life.failure.code, busy]).toEqual(['failed', 'storage', false])
  })
})

describe('a life', () => {
  const error = new KithError('storage', 'Broken.')
  const MOVES = {
    open: (life) => life.open(),
    import: (life, ends) => ends.push(life.beginImport(false)),
    merge: (life, ends) => ends.push(life.beginImport(true)),
    end: (_, ends) => ends.pop()(),
    fill: (life) => life.fill(),
    fail: (life) => life.fail(error),
    close: (life) => life.close(),
  }

  it.each([
    ['open close', 'open closed'],
    ['import open fill end', 'loading filling open open'],
    ['open import import end end', 'open filling filling filling open'],
    ['open merge end', 'open open open'],
    ['fail open close', 'failed failed closed'],
    ['close open fail', 'closed closed closed'],
    ['open import fail end', 'open filling failed failed'],
  ])('goes by "%s" through "%s"', (moves, stages) => {
    const [life, ends] = [new Life(), []]
    const passed = moves.split(' ').map((move) => (MOVES[move](life, ends), life.stage))
    expect(passed.join(' ')).toBe(stages)
    expect(life.loaded).toBe(passed.includes('open'))
    expect(life.failure).toBe(passed.includes('failed') ? error : null)
  })
})
