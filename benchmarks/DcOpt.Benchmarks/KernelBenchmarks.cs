using BenchmarkDotNet.Attributes;

namespace DcOpt.Benchmarks;

/// <summary>
/// Each kernel reads the same number of bytes, far more than a cache holds, so times compare as bandwidths.
/// </summary>
public class KernelBenchmarks
{
    public const long Bytes = 8L * Rows * Columns;
    public const string OneThread = "one thread", AllThreads = "all threads";

    private const int Rows = 6000, Columns = 8000;
    private const int Half = Rows * Columns / 2;

    // A sparse entry takes 12 bytes, so two thirds as many fill the same memory.
    private const int SparsePerRow = 100;
    private const int SparseRows = Rows * Columns * 2 / 3 / SparsePerRow;

    private static readonly double[] Entries = Random(Rows * Columns);
    private static readonly double[] X = Random(Columns);
    private static readonly double[] Y = Random(SparseRows);
    private static readonly LinearOperator Dense = LinearOperator.Dense(Entries, Rows, Columns);
    private static readonly LinearOperator Sparse = Scattered();

    private readonly double[] image = new double[SparseRows];
    private readonly double[] slopes = new double[Rows];
    private readonly double[] gradient = new double[Columns];
    private readonly HalfSquares loss = new();
    private readonly double[] entries = Entries;

    [Benchmark(Baseline = true), BenchmarkCategory(OneThread)]
    public double Read() => Streams.Read(entries);

    [Benchmark, BenchmarkCategory(OneThread)]
    public double Dot() => Vec.Dot(entries.AsSpan(0, Half), entries.AsSpan(Half));

    [Benchmark, BenchmarkCategory(OneThread)]
    public double SquaredDistance() => Vec.SquaredDistance(entries.AsSpan(0, Half), entries.AsSpan(Half));

    [Benchmark, BenchmarkCategory(OneThread)]
    public double MaxAbs() => Vec.MaxAbs(entries);

    [Benchmark(Baseline = true), BenchmarkCategory(AllThreads)]
    public void ReadInParallel() => Streams.ReadInParallel(entries);

    [Benchmark, BenchmarkCategory(AllThreads)]
    public void DenseProduct() => Dense.Multiply(X, image.AsSpan(0, Rows));

    [Benchmark, BenchmarkCategory(AllThreads)]
    public void DenseTransposedProduct() => Dense.MultiplyTransposed(Y.AsSpan(0, Rows), gradient);

    [Benchmark, BenchmarkCategory(AllThreads)]
    public double DenseGradientInOnePass() => Dense.Gradient(X, loss, image.AsSpan(0, Rows), slopes, gradient);

    [Benchmark, BenchmarkCategory(AllThreads)]
    public void SparseProduct() => Sparse.Multiply(X, image);

    [Benchmark, BenchmarkCategory(AllThreads)]
    public void SparseTransposedProduct() => Sparse.MultiplyTransposed(Y, gradient);

    private static double[] Random(int size)
    {
        var values = new double[size];
        new SplitMix(1).Fill(values);
        return values;
    }

    private static LinearOperator Scattered()
    {
        const int Count = SparseRows * SparsePerRow;
        const int Spacing = Columns / SparsePerRow;
        var random = new Random(1);
        int[] indices = [.. Enumerable.Range(0, Count).Select(k => k % SparsePerRow * Spacing + random.Next(Spacing))];
        int[] starts = [.. Enumerable.Range(0, SparseRows + 1).Select(row => row * SparsePerRow)];
        return LinearOperator.Csr(Entries.AsMemory(0, Count), indices, starts, SparseRows, Columns);
    }

    private sealed class HalfSquares : IRowFunction
    {
        public double Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes)
        {
            z.CopyTo(slopes);
            return Vec.Dot(z, z) / 2;
        }
    }
}
