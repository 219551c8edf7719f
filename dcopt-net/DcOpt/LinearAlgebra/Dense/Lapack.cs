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

    public Lapack(string source, nint dgemm, nint dsyevd, nint dgesdd)
    {
        Require.That(dgemm != 0 && dsyevd != 0 && dgesdd != 0, "A LAPACK function pointer must not be null.");
        Source = source;
        Gemm = (delegate* unmanaged<byte*, byte*, long*, long*, long*, double*, double*, long*, double*, long*, double*, double*, long*, nint, nint, void>)dgemm;
        Syevd = (delegate* unmanaged<byte*, byte*, long*, double*, long*, double*, double*, long*, long*, long*, long*, nint, nint, void>)dsyevd;
        Gesdd = (delegate* unmanaged<byte*, long*, long*, double*, long*, double*, double*, long*, double*, long*, double*, long*, long*, long*, nint, void>)dgesdd;
    }

    public static Lapack? Current
    {
        get => hosted ?? SystemLibrary.Value;
        set => hosted = value;
    }

    public string Source { get; }

    // The trailing integers are Fortran's hidden string lengths; C wrappers ignore them.
    public delegate* unmanaged<byte*, byte*, long*, long*, long*, double*, double*, long*, double*, long*, double*, double*, long*, nint, nint, void> Gemm { get; }

    public delegate* unmanaged<byte*, byte*, long*, double*, long*, double*, double*, long*, long*, long*, long*, nint, nint, void> Syevd { get; }

    public delegate* unmanaged<byte*, long*, long*, double*, long*, double*, double*, long*, double*, long*, double*, long*, long*, long*, nint, void> Gesdd { get; }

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
