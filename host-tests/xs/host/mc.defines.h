/* What mcconfig makes of a manifest's "defines". */

#define MODDEF_MESH_CLIENT 1
#define MODDEF_MESH_CONNECTIONS 2
