import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type Socket } from 'node:net'
import { onTestFinished } from 'vitest'

/** A way to a relay that a test can cut, freeze, lead elsewhere and count the bytes on. It lasts for this test. */
export async function cable(to: { url: string }) {
  const sockets = new Set<Socket>()
  let state: 'open' | 'cut' | 'frozen' = 'open'
  const server = createServer((near) => {
    if (state === 'cut') return near.destroy()
    const far = connect(+new URL(line.to.url).port, '127.0.0.1')
    for (const [from, onward] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay())
      from.on('error', () => {}).on('close', () => (sockets.delete(from), onward.destroy()))
      from.on('data', (data) => ((line.bytes += data.length), onward.write(data), line.onData()))
      if (state === 'frozen') from.pause()
    }
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const line = {
    to,
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    bytes: 0,
    onData() {},
    cut: () => ((state = 'cut'), sockets.forEach((socket) => socket.destroy())),
    /** Nothing passes, and neither end is told. */
    freeze: () => ((state = 'frozen'), sockets.forEach((socket) => socket.pause())),
    heal: () => ((state = 'open'), sockets.forEach((socket) => socket.resume())),
  }
  onTestFinished(() => (line.cut(), void server.close()))
  return line
}
