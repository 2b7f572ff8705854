import { Repo } from '@automerge/automerge-repo'
import { WebSocketServerAdapter } from '@automerge/automerge-repo-network-websocket'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { WebSocketServer } from 'ws'

/**
 * A stock automerge-repo sync server on loopback, stopped when the test ends. `frames` has all that it was
 * sent. Like the published server it announces nothing, unless it is `generous`.
 */
export async function stockServer({ port = 0, generous = false, ...config } = {}) {
  const sockets = new WebSocketServer({ port, host: '127.0.0.1' })
  await once(sockets, 'listening')
  const frames = []
  sockets.on('connection', (socket) => socket.on('message', (frame) => frames.push(Buffer.from(frame))))
  const policy = config.shareConfig ? {} : { sharePolicy: async () => generous }
  const repo = new Repo({ network: [new WebSocketServerAdapter(sockets)], ...policy, ...config })
  await repo.storageId()
  const close = () =>
    new Promise((resolve) => {
      for (const socket of sockets.clients) socket.terminate()
      sockets.close(resolve)
    })
  onTestFinished(close)
  port = sockets.address().port
  return { url: `ws://127.0.0.1:${port}`, port, repo, frames, close }
}
