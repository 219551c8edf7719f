using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Providers.LinearAlgebra;

namespace DcOpt;

/// <summary>
/// Dense products and decompositions of row-major matrices, by LAPACK, or by MathNet where there is none.
/// An instance keeps LAPACK's workspace. Input that is not finite gives NaN, since LAPACK may not return on it.
/// </summary>
internal sealed unsafe class Decompositions(Lapack? lapack)
{
    private double[] work = new double[1];
    private long[] integers = new long[1];

    public Decompositions()
        : this(Lapack.Current)
    {
    }

    /// <summary>result = ½(matrix + matrixᵀ).</summary>
    public static void Symmetrise(ReadOnlySpan<double> matrix, int n, Span<double> result)
    {
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j <= i; j++)
                result[i * n + j] = result[j * n + i] = (matrix[i * n + j] + matrix[j * n + i]) / 2;
        }
    }

    /// <summary>c (m by n) = op(a) op(b), summing over k.</summary>
    public void Multiply(ReadOnlySpan<double> a, bool transposeA, ReadOnlySpan<double> b, bool transposeB, int m, int n, int k, Span<double> c)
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
        long rows = n, columns = m, inner = k, strideA = transposeA ? m : k, strideB = transposeB ? k : n;
        if (lapack is null)
        {
            var product = new double[c.Length];
            ManagedLinearAlgebraProvider.Instance.MatrixMultiplyWithUpdate(
                transposeB ? Transpose.Transpose : Transpose.DontTranspose, transposeA ? Transpose.Transpose : Transpose.DontTranspose,
                1, b.ToArray(), (int)strideB, transposeB ? n : k, a.ToArray(), (int)strideA, transposeA ? k : m, 0, product);
            product.CopyTo(c);
            return;
        }

        byte flagA = (byte)(transposeA ? 'T' : 'N'), flagB = (byte)(transposeB ? 'T' : 'N');
        double one = 1, zero = 0;
        fixed (double* pa = a, pb = b, pc = c)
            lapack.Gemm(&flagB, &flagA, &rows, &columns, &inner, &one, pb, &strideB, pa, &strideA, &zero, pc, &rows, 1, 1);
    }

    /// <summary>Overwrites a symmetric matrix with its eigenvectors, one in each row, by increasing eigenvalue.</summary>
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
            long order = n, workSize = 1 + 64L * n + 2L * n * n, integerSize = 3 + 5L * n;
            Vec.Grow(ref work, workSize);
            Vec.Grow(ref integers, integerSize);
            byte vectors = (byte)'V', triangle = (byte)'L';
            fixed (double* pa = matrix, pv = values, pw = work)
            fixed (long* pi = integers)
                lapack!.Syevd(&vectors, &triangle, &order, pa, &order, pv, pw, &workSize, pi, &integerSize, &info, 1, 1);
        }

        if (info != 0)
            values.Fill(double.NaN);
    }

    /// <summary>
    /// matrix = left diag(values) right, with r = min(rows, columns) decreasing values; left is rows by r and
    /// right is r by columns. The matrix is destroyed.
    /// </summary>
    public void Svd(Span<double> matrix, int rows, int columns, Span<double> left, Span<double> values, Span<double> right)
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

    private static void ManagedSvd(ReadOnlySpan<double> matrix, int rows, int columns, Span<double> left, Span<double> values, Span<double> right)
    {
        // MathNet's SVD always forms square factors, so a thin QR comes first.
        var transposed = CreateMatrix.Dense(columns, rows, matrix.ToArray());
        bool wide = columns >= rows;
        var qr = (wide ? transposed : transposed.Transpose()).QR(MathNet.Numerics.LinearAlgebra.Factorization.QRMethod.Thin);
        var svd = qr.R.Svd();
        var longVectors = qr.Q * svd.U;
        svd.S.ToArray().CopyTo(values);
        (wide ? svd.VT.ToColumnMajorArray() : longVectors.ToRowMajorArray()).CopyTo(left);
        (wide ? longVectors.ToColumnMajorArray() : svd.VT.ToRowMajorArray()).CopyTo(right);
    }

    private long NativeSvd(Span<double> matrix, int rows, int columns, Span<double> left, Span<double> values, Span<double> right)
    {
        // LAPACK sees the transpose, whose left and right factors are our right and left.
        long m = columns, n = rows, rank = values.Length, workSize = -1, info = 0;
        byte job = (byte)'S';
        double wanted;
        Vec.Grow(ref integers, 8 * rank);
        fixed (double* pa = matrix, pl = left, pv = values, pr = right)
        fixed (long* pi = integers)
        {
            lapack!.Gesdd(&job, &m, &n, pa, &m, pv, pr, &m, pl, &rank, &wanted, &workSize, pi, &info, 1);
            workSize = (long)wanted;
            Vec.Grow(ref work, workSize);
            fixed (double* pw = work)
                lapack.Gesdd(&job, &m, &n, pa, &m, pv, pr, &m, pl, &rank, pw, &workSize, pi, &info, 1);
        }

        return info;
    }
}
