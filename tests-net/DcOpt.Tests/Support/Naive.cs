using MathNet.Numerics.LinearAlgebra;

namespace DcOpt.Tests;

/// <summary>Linear algebra by its definitions, sharing nothing with the library.</summary>
internal static class Naive
{
    public static double[] Vector(int size, Func<int, double> entry)
    {
        var result = new double[size];
        for (int i = 0; i < size; i++)
            result[i] = entry(i);
        return result;
    }

    public static double[,] Matrix(int rows, int columns, Func<int, int, double> entry)
    {
        var result = new double[rows, columns];
        for (int k = 0; k < result.Length; k++)
            result[k / columns, k % columns] = entry(k / columns, k % columns);
        return result;
    }

    public static double Sum(int count, Func<int, double> term)
    {
        double sum = 0;
        for (int i = 0; i < count; i++)
            sum += term(i);
        return sum;
    }

    public static double Dot(this double[] a, double[] b) => Sum(a.Length, i => a[i] * b[i]);

    public static double Norm(this double[] x) => Math.Sqrt(x.Dot(x));

    public static double Norm1(this double[] x) => Sum(x.Length, i => Math.Abs(x[i]));

    public static double SquaredGap(this double[] a, double[] b) => Sum(a.Length, i => (a[i] - b[i]) * (a[i] - b[i]));

    public static double LargestMagnitudes(this double[] x, int count) =>
        x.Select(Math.Abs).OrderDescending().Take(count).Sum();

    public static double[] Plus(this double[] x, double scale, double[] y) =>
        Vector(x.Length, i => x[i] + scale * y[i]);

    public static double[] Times(this double[] x, double scale) => Vector(x.Length, i => scale * x[i]);

    public static double[] Times(this double[,] a, double[] x) =>
        Vector(a.GetLength(0), i => Sum(x.Length, j => a[i, j] * x[j]));

    public static double[,] Times(this double[,] a, double[,] b) =>
        Matrix(a.GetLength(0), b.GetLength(1), (i, j) => Sum(a.GetLength(1), k => a[i, k] * b[k, j]));

    public static double[,] Transposed(this double[,] a) => Matrix(a.GetLength(1), a.GetLength(0), (i, j) => a[j, i]);

    public static double[] Flat(this double[,] a) => [.. a.Cast<double>()];

    public static double[,] Folded(this double[] x, int columns) =>
        Matrix(x.Length / columns, columns, (i, j) => x[i * columns + j]);

    public static double[,] Diagonal(params double[] entries) =>
        Matrix(entries.Length, entries.Length, (i, j) => i == j ? entries[i] : 0);

    public static double[] Solve(this double[,] a, double[] b) =>
        [.. CreateMatrix.DenseOfArray(a).Solve(CreateVector.Dense(b))];

    /// <summary>A matrix with these singular values, or eigenvalues, and random vectors.</summary>
    public static double[,] WithSpectrum(Draws draws, int rows, int columns, double[] values, bool symmetric = false)
    {
        double[,] Orthonormal(int size) =>
            CreateMatrix.DenseOfArray(draws.Matrix(size, values.Length)).QR().Q.ToArray();
        double[,] left = Orthonormal(rows);
        double[,] right = symmetric ? left : Orthonormal(columns);
        return Matrix(rows, columns, (i, j) => Sum(values.Length, k => left[i, k] * values[k] * right[j, k]));
    }

    public static SquareMatrix Square(this double[,] a)
    {
        var result = new SquareMatrix();
        result.Resize(a.GetLength(0));
        for (int k = 0; k < a.Length; k++)
            result[k / result.Size, k % result.Size] = a[k / result.Size, k % result.Size];
        return result;
    }
}
