using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// The LAPACK and BLAS routines in use: those that a host handed over, else a system OpenBLAS, else none.
/// Every integer is passed as a zeroed 64-bit slot, which on a little-endian machine suits both integer widths.
/// </summary>
internal sealed unsafe class Lapack
{
    private static readonly Lazy<Lapack?> SystemLibrary = new(FindOpenBlas);
    private static Lapack? hosted;

    private readonly nint dgemm, dsyevd, dgesdd;

    public Lapack(string source, nint dgemm, nint dsyevd, nint dgesdd)
    {
        Require.That(dgemm != 0 && dsyevd != 0 && dgesdd != 0, "A LAPACK function pointer must not be null.");
        Source = source;
        this.dgemm = dgemm;
        this.dsyevd = dsyevd;
        this.dgesdd = dgesdd;
    }

    public static Lapack? Current
    {
        get => hosted ?? SystemLibrary.Value;
        set => hosted = value;
    }

    public string Source { get; }

    /// <summary>c = op(a) op(b), or c += that, in column-major order.</summary>
    public void Gemm(
        bool transposeA, bool transposeB, long m, long n, long k,
        double* a, long strideA, double* b, long strideB, double* c, long strideC, bool adds)
    {
        // Here and below, the trailing ones are Fortran's hidden string lengths; C wrappers ignore them.
        var routine = (delegate* unmanaged<
            byte*, byte*, long*, long*, long*, double*, double*, long*, double*, long*, double*, double*, long*,
            nint, nint, void>)dgemm;
        byte flagA = (byte)(transposeA ? 'T' : 'N'), flagB = (byte)(transposeB ? 'T' : 'N');
        double one = 1, kept = adds ? 1 : 0;
        routine(&flagA, &flagB, &m, &n, &k, &one, a, &strideA, b, &strideB, &kept, c, &strideC, 1, 1);
    }

    /// <summary>The eigenvalues and, in place of a, the eigenvectors. Returns LAPACK's info.</summary>
    public long Syevd(long n, double* a, double* values, double* work, long workSize, long* integers, long integerSize)
    {
        var routine = (delegate* unmanaged<
            byte*, byte*, long*, double*, long*, double*, double*, long*, long*, long*, long*,
            nint, nint, void>)dsyevd;
        byte withVectors = (byte)'V', lower = (byte)'L';
        long info = 0;
        routine(&withVectors, &lower, &n, a, &n, values, work, &workSize, integers, &integerSize, &info, 1, 1);
        return info;
    }

    /// <summary>The thin SVD. A work size of −1 only writes the size wanted to work. Returns LAPACK's info.</summary>
    public long Gesdd(
        long m, long n, double* a, double* values, double* u, double* vt, double* work, long workSize, long* integers)
    {
        var routine = (delegate* unmanaged<
            byte*, long*, long*, double*, long*, double*, double*, long*, double*, long*, double*, long*, long*, long*,
            nint, void>)dgesdd;
        byte thin = (byte)'S';
        long rank = Math.Min(m, n), info = 0;
        routine(&thin, &m, &n, a, &m, values, u, &m, vt, &rank, work, &workSize, integers, &info, 1);
        return info;
    }

    private static Lapack? FindOpenBlas()
    {
        foreach (string name in (string[])["libopenblas.so.0", "libopenblas.dylib", "libopenblas.dll"])
        {
            if (NativeLibrary.TryLoad(name, out nint library)
                && NativeLibrary.TryGetExport(library, "dgemm_", out nint dgemm)
                && NativeLibrary.TryGetExport(library, "dsyevd_", out nint dsyevd)
                && NativeLibrary.TryGetExport(library, "dgesdd_", out nint dgesdd))
            {
                return new Lapack("system OpenBLAS", dgemm, dsyevd, dgesdd);
            }
        }

        return null;
    }
}
