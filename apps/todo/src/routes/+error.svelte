<script lang="ts">
  import { resolve } from '$app/paths'
  import { page } from '$app/state'
  import Notice from '$lib/ui/Notice.svelte'
</script>

<Notice icon="alert" title={page.status === 404 ? 'There is no such page' : 'Something went wrong'}>
  <p>If you followed a link, it may have been cut off. Copy the whole link and open it again.</p>
  <a class="button" href={resolve('/')}>Go to my to-dos</a>
</Notice>
