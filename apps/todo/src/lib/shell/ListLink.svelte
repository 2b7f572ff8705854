<!-- @component One list in the sidebar. Having it open also keeps it synced, for use offline. -->
<script lang="ts">
  import { resolve } from '$app/paths'
  import { page } from '$app/state'
  import { getMe } from '../me.js'
  import { isShared, titleOf, todosOf } from '../queries.js'
  import { openFirstList, openList } from '../rows.js'
  import Icon from '../ui/Icon.svelte'

  let { url }: { url?: string } = $props()

  const me = getMe()
  // svelte-ignore state_referenced_locally
  const list = url ? openList(url) : openFirstList()
  const title = titleOf(list, me)
  const { active } = todosOf(list)
  const isGone = $derived(list.status.state === 'denied' || list.status.state === 'deleted')
  const isCurrent = $derived(page.params.url === list.url || (!url && page.route.id === '/'))
</script>

<a
  class="nav-item"
  href={url ? resolve('/doc/[url]', { url }) : resolve('/')}
  aria-current={isCurrent && 'page'}
>
  <Icon name={isGone ? 'lock' : isShared(list) ? 'people' : 'list'} />
  <span class="grow clip">{title.text}</span>
  {#if isGone}
    <small>No access</small>
  {:else if active.count > 0}
    <small>{active.count.toLocaleString('en')}<span class="unseen">&nbsp;to do</span></small>
  {/if}
</a>
