<script lang="ts">
  import type { Status } from '@kith/svelte'
  import { counted } from '../words.js'

  let { status }: { status: Status } = $props()

  const [tone, text] = $derived.by(() => {
    const { ready, saved, online, syncing, pendingChanges, lastSyncedAt, errorCode } = status
    const waiting = `${counted(pendingChanges, 'change')} waiting`
    if (!saved) return errorCode === 'storage' ? ['bad', 'Not saved'] : ['busy', 'Saving…']
    if (!ready) return ['busy', 'Loading…']
    if (!online) return ['away', pendingChanges > 0 ? `Offline, ${waiting}` : 'Offline, saved here']
    if (syncing) return ['busy', 'Syncing…']
    if (pendingChanges > 0) return ['away', `Saved here, ${waiting}`]
    return ['good', lastSyncedAt ? 'Synced' : 'Saved here']
  })
</script>

<span class="sync-status {tone}" role="status">{text}</span>

<style>
  span {
    color: var(--muted);
  }
  span::before {
    content: '';
    display: inline-block;
    width: 0.5rem;
    height: 0.5rem;
    margin-right: 0.45rem;
    border-radius: 50%;
    background: var(--dot);
  }
  .good {
    --dot: var(--accent);
  }
  .busy {
    --dot: var(--edge);
  }
  .away {
    --dot: #d9911a;
  }
  .bad {
    --dot: var(--danger);
  }
</style>
