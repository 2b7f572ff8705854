import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { onTestFinished } from 'vitest'

/**
 * A TCP line to `line.port` that carries `rate` bytes a second each way, behind buffers without end. Time is
 * told by what it carries: it calls `pass(ms)`, and so stands still while the ends are only computing.
 */
export async function slowLine(rate, pass) {
  const queues = new Set()
  const line = { url: '', port: 0, connections: 0, carried: 0, seconds: 0, isSlow: false }
  let isPumping = false

  async function pump() {
    isPumping = true
    for (let most = 1; most > 0;) {
      for (let turn = 0; turn < 4; turn++) await setImmediate()
      most = 0
      for (const queue of queues) {
        const piece = queue.bytes.subarray(0, line.isSlow ? rate / 2 : Infinity)
        queue.bytes = queue.bytes.subarray(piece.length)
        if (piece.length > 0) queue.to.write(piece)
        line.carried += piece.length
        most = Math.max(most, piece.length)
      }
      if (!line.isSlow) continue
      line.seconds += most / rate
      pass((1000 * most) / rate)
    }
    isPumping = false
  }

  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: line.port, host: '127.0.0.1', noDelay: true })
    line.connections++
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      const queue = { to, bytes: Buffer.alloc(0) }
      queues.add(queue)
      from.on('data', (bytes) => {
        queue.bytes = Buffer.concat([queue.bytes, bytes])
        if (!isPumping) void pump()
      })
      from.on('error', () => {}).on('close', () => (queues.delete(queue), to.destroy()))
    }
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => (queues.forEach(({ to }) => to.destroy()), void server.close()))
  line.url = `ws://127.0.0.1:${server.address().port}`
  return line
}
