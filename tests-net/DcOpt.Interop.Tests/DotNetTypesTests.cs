using MathNet.Numerics.LinearAlgebra;

namespace DcOpt.Interop.Tests;

public sealed class DotNetTypesTests
{
    private static readonly double[,] Tall = { { 1, 0 }, { 2, 3 }, { 0, 4 } };

    [Fact]
    public unsafe void MathNetMatricesAndMemoryAreReadInPlace()
    {
        Matrix<double> dense = Matrix<double>.Build.DenseOfArray(Tall);
        fixed (double* entries = dense.AsColumnMajorArray())
        {
            Assert.Equal((long)entries, Storage.Address(dense));
            LinearOperator tail = LinearOperator.Dense(dense.AsColumnMajorArray().AsMemory(2), 2, 2);
            Assert.Equal((long)(entries + 2), Storage.Address(tail));
        }

        Matrix<double>[] matrices =
        [
            dense,
            Matrix<double>.Build.SparseOfArray(Tall),
            Matrix<double>.Build.Diagonal(3, 2, [1, 2]),
            Matrix<double>.Build.Diagonal(2, 3, [1, 2]),
        ];
        foreach (Matrix<double> matrix in matrices)
        {
            LinearOperator view = matrix;
            matrix[1, 1] = 9;
            Assert.Equal(matrix.ToRowMajorArray(), Storage.Entries(view));
        }
    }

    [Fact]
    public void LeastSquaresAgreesWithMathNetsQr()
    {
        Matrix<double> A = Matrix<double>.Build.Random(20, 4, seed: 1);
        Vector<double> b = Vector<double>.Build.Random(20, seed: 2);
        double[] expected = A.QR().Solve(b).ToArray();
        var normalEquations = new Quadratic(A.TransposeThisAndMultiply(A), -b * A);
        foreach (Term loss in new Term[] { new LeastSquares(A, b), new Huber(A, b, 100), normalEquations })
            Storage.AssertClose(expected, Solver.Minimize(loss, Vector<double>.Build.Sparse(4)).X, 1e-5);
    }

    [Fact]
    public void ValuesKeepTheOrderOfTheirSource()
    {
        Values fromMatrix = Matrix<double>.Build.DenseOfArray(Tall);
        Values fromMemory = new double[] { 1, 2, 3 }.AsMemory(1);
        Values listed = [4, 5];
        Assert.Equal([1, 0, 2, 3, 0, 4], fromMatrix.Span.ToArray());
        Assert.Equal(["<3x2 array>", "[2, 3]", "[4, 5]"], [$"{fromMatrix}", $"{fromMemory}", $"{listed}"]);
    }

    [Fact]
    public void ConstraintsGiveTheProjectionAndItsMultiplier()
    {
        Term halfPlane = Constraints.Linear(new double[,] { { 1, 1 } }, upper: 2);
        Solution onLine = Solver.Minimize(new SquaredDistance([3, 1]), constraints: [halfPlane]);
        Storage.AssertClose([2, 0, 1], [.. onLine.X, .. onLine.Multipliers[0]], 1e-5);
        Term circle = Constraints.Nonlinear(1, (x, c) => c[0] = x[0] * x[0] + x[1] * x[1], lower: 1, upper: 1);
        Solution onCircle = Solver.Minimize(new SquaredDistance([3, 4]), [1, 0], [circle]);
        Storage.AssertClose([0.6, 0.8, 2], [.. onCircle.X, .. onCircle.Multipliers[0]], 1e-4);
        Assert.Throws<ArgumentException>(() => Constraints.Linear(Tall));
    }

    [Fact]
    public void ExpressionsReadAsWritten()
    {
        Term objective = new LeastSquares(Tall, [1, 2, 3]) + new L1(0.1) - 2 * new L2(0.1);
        Assert.Equal("LeastSquares(A: <3x2 matrix>) + L1(lam: 0.1) - 2 * L2(lam: 0.1)", $"{objective}");
        Assert.Equal(-1, (1 - new L1(1)).ValueAt([2]));
        Assert.Equal(0, (new L1(1) <= 1 + new L2(1)).ValueAt([5, 0]));
        Assert.Equal(double.PositiveInfinity, (1 + new L2(1) >= new L1(1)).ValueAt([3, 4]));
    }
}
