<script>
  import { ROLES } from 'kith/auth'
  import { collection, init } from 'kith/svelte'

  init({ sync: import.meta.env.VITE_SYNC })
  const list = collection('list')
  let link = $state('')
</script>

<h1>{list.status.state}</h1>
<button onclick={() => list.add({ title: 'svelte' })}>Add</button>
<button onclick={async () => (link = await list.inviteLink(ROLES[1]))}>Share</button>
<output>{link}</output>
<ul>
  {#each list.items as item (item.id)}
    <li>{item.title}</li>
  {/each}
</ul>
