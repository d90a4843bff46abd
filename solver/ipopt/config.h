/* What Ipopt's configure script would write, for a build with no linear solver of its own. */

#define IPOPT_VERSION "3.14.16"
#define IPOPT_VERSION_MAJOR 3
#define IPOPT_VERSION_MINOR 14
#define IPOPT_VERSION_RELEASE 16
#define IPOPT_CHECKLEVEL 0
#define IPOPT_VERBOSITY 0

#define IPOPT_C_FINITE std::isfinite
#define IPOPT_HAS_RAND 1
#define IPOPT_HAS_VA_COPY 1
#define HAVE_CFLOAT 1
#define HAVE_CMATH 1
#define HAVE_VSNPRINTF 1

/* src/blas.rs and src/lapack.rs have these routines, under names that no host uses. */
#define IPOPT_HAS_LAPACK 1
#define IPOPT_LAPACK_FUNC(name, NAME) moi_##name

/* The option hsllib names the library of the linear solver: this one, or the user's. */
#define IPOPT_HAS_LINEARSOLVERLOADER 1
#if defined(_WIN32)
#define HAVE_WINDOWS_H 1
#define IPOPT_SHAREDLIBEXT "dll"
#elif defined(__APPLE__)
#define HAVE_DLFCN_H 1
#define IPOPT_SHAREDLIBEXT "dylib"
#else
#define HAVE_DLFCN_H 1
#define IPOPT_SHAREDLIBEXT "so"
#endif

#define IPOPTLIB_EXPORT
