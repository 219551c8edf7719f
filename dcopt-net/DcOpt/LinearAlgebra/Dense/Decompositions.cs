using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using MathNet.Numerics.Providers.LinearAlgebra;
using Layout = MathNet.Numerics.Providers.LinearAlgebra.Transpose;

namespace DcOpt;

/// <summary>
/// Dense products and decompositions of row-major matrices, by LAPACK, or by MathNet where there is none.
/// An instance keeps LAPACK's workspace. Input that is not finite gives NaN, since LAPACK may not return on it.
/// </summary>
internal sealed unsafe class Decompositions(Lapack? lapack)
{
    // The eigensolver gets room for blocks of this many columns, beyond the least that it needs.
    private const long EigenBlockColumns = 64;

    private double[] work = new double[1];
    private long[] integers = new long[1];

    public Decompositions()
        : this(Lapack.Current)
    {
    }

    /// <summary>
    /// Whether products run as a <see cref="TiledProduct"/>, for a loop whose other kernels use the workers.
    /// </summary>
    public bool UsesWorkers { get; init; }

    /// <summary>result = ½(matrix + matrixᵀ).</summary>
    public static void Symmetrise(ReadOnlySpan<double> matrix, int n, Span<double> result)
    {
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j <= i; j++)
                result[i * n + j] = result[j * n + i] = (matrix[i * n + j] + matrix[j * n + i]) / 2;
        }
    }

    /// <summary>result (columns by rows) = matrixᵀ.</summary>
    public static void Transpose(ReadOnlySpan<double> matrix, int rows, int columns, Span<double> result)
    {
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
                result[j * rows + i] = matrix[i * columns + j];
        }
    }

    /// <summary>c (m by n) = op(a) op(b), summing over k.</summary>
    public void Multiply(
        ReadOnlySpan<double> a, bool transposeA, ReadOnlySpan<double> b, bool transposeB,
        int m, int n, int k, Span<double> c)
    {
        a = a[..(m * k)];
        b = b[..(k * n)];
        c = c[..(m * n)];
        if (k == 0 || c.IsEmpty)
        {
            c.Clear();
            return;
        }

        // Read in column-major order, the same memory holds cᵀ = op(b)ᵀ op(a)ᵀ.
        int strideA = transposeA ? m : k;
        int strideB = transposeB ? k : n;
        if (lapack is null)
        {
            var product = new double[c.Length];
            ManagedLinearAlgebraProvider.Instance.MatrixMultiplyWithUpdate(
                transposeB ? Layout.Transpose : Layout.DontTranspose,
                transposeA ? Layout.Transpose : Layout.DontTranspose,
                1,
                b.ToArray(), strideB, transposeB ? n : k,
                a.ToArray(), strideA, transposeA ? k : m,
                0,
                product);
            product.CopyTo(c);
            return;
        }

        fixed (double* pa = a, pb = b, pc = c)
        {
            var tiles = new TiledProduct(lapack, pa, transposeA, pb, transposeB, m, n, k, pc);
            if (UsesWorkers)
                Workers.Run(tiles, tiles.Parts);
            else
                lapack.Gemm(transposeB, transposeA, n, m, k, pb, strideB, pa, strideA, pc, n, adds: false);
        }
    }

    /// <summary>Overwrites a symmetric matrix with its eigenvectors, one a row, by increasing eigenvalue.</summary>
    public void SymmetricEigen(Span<double> matrix, int n, Span<double> values)
    {
        matrix = matrix[..(n * n)];
        values = values[..n];
        long info = Vec.IsFinite(matrix) ? 0 : 1;
        if (info == 0 && lapack is null)
        {
            var eigen = CreateMatrix.Dense(n, n, matrix.ToArray()).Evd(Symmetricity.Symmetric);
            eigen.EigenVectors.ToColumnMajorArray().CopyTo(matrix);
            for (int i = 0; i < n; i++)
                values[i] = eigen.EigenValues[i].Real;
        }
        else if (info == 0)
        {
            long workSize = 1 + EigenBlockColumns * n + 2L * n * n;
            long integerSize = 3 + 5L * n;
            Vec.Grow(ref work, workSize);
            Vec.Grow(ref integers, integerSize);
            fixed (double* pa = matrix, pv = values, pw = work)
            fixed (long* pi = integers)
                info = lapack!.Syevd(n, pa, pv, pw, workSize, pi, integerSize);
        }

        if (info != 0)
            values.Fill(double.NaN);
    }

    /// <summary>
    /// matrix = left diag(values) right, with r = min(rows, columns) decreasing values; left is rows by r and
    /// right is r by columns. The matrix is destroyed.
    /// </summary>
    public void Svd(
        Span<double> matrix, int rows, int columns, Span<double> left, Span<double> values, Span<double> right)
    {
        int rank = Math.Min(rows, columns);
        matrix = matrix[..(rows * columns)];
        left = left[..(rows * rank)];
        values = values[..rank];
        right = right[..(rank * columns)];
        long info = Vec.IsFinite(matrix) ? 0 : 1;
        if (info == 0 && lapack is null)
            ManagedSvd(matrix, rows, columns, left, values, right);
        else if (info == 0)
            info = NativeSvd(matrix, rows, columns, left, values, right);
        if (info != 0)
            values.Fill(double.NaN);
    }

    private static void ManagedSvd(
        ReadOnlySpan<double> matrix, int rows, int columns, Span<double> left, Span<double> values, Span<double> right)
    {
        // MathNet's SVD always forms square factors, so a thin QR comes first.
        var transposed = CreateMatrix.Dense(columns, rows, matrix.ToArray());
        bool wide = columns >= rows;
        var qr = (wide ? transposed : transposed.Transpose()).QR(QRMethod.Thin);
        var svd = qr.R.Svd();
        var longVectors = qr.Q * svd.U;
        svd.S.ToArray().CopyTo(values);
        (wide ? svd.VT.ToColumnMajorArray() : longVectors.ToRowMajorArray()).CopyTo(left);
        (wide ? longVectors.ToColumnMajorArray() : svd.VT.ToRowMajorArray()).CopyTo(right);
    }

    private long NativeSvd(
        Span<double> matrix, int rows, int columns, Span<double> left, Span<double> values, Span<double> right)
    {
        // LAPACK sees the transpose, whose left and right factors are our right and left.
        Vec.Grow(ref integers, 8L * values.Length);
        fixed (double* pa = matrix, pl = left, pv = values, pr = right)
        fixed (long* pi = integers)
        {
            double wanted;
            lapack!.Gesdd(columns, rows, pa, pv, pr, pl, &wanted, workSize: -1, pi);
            Vec.Grow(ref work, (long)wanted);
            fixed (double* pw = work)
                return lapack.Gesdd(columns, rows, pa, pv, pr, pl, pw, (long)wanted, pi);
        }
    }
}
