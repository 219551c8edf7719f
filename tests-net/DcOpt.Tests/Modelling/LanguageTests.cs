using System.Numerics;
using DcOpt.Modelling;
using MathNet.Numerics.LinearAlgebra;
using static DcOpt.Modelling.Functions;

namespace DcOpt.Tests;

/// <summary>The values of expressions, against loops that share nothing with the lowering.</summary>
public class LanguageTests
{
    private readonly Draws draws = new(17);
    private readonly List<Variable> variables = [];
    private readonly List<double> point = [];

    [Fact]
    public void FunctionsOfOneNumber()
    {
        (Func<Expression, Expression> Written, Func<double, double> Truth)[] functions =
        [
            (Abs, Math.Abs), (Exp, Math.Exp), (Expm1, u => Math.Exp(u) - 1), (Log1p, u => Math.Log(1 + u)),
            (x => Log(x + 2), u => Math.Log(u + 2)), (x => Sqrt(1 - x), u => Math.Sqrt(1 - u)), (Square, u => u * u),
            (Expit, u => 1 / (1 + Math.Exp(-u))), (Sin, Math.Sin), (Cos, Math.Cos), (Tan, Math.Tan),
            (Arcsin, Math.Asin), (Arccos, Math.Acos), (Arctan, Math.Atan), (Sinh, Math.Sinh), (Cosh, Math.Cosh),
            (Tanh, Math.Tanh), (Arcsinh, Math.Asinh), (x => Arccosh(x + 3), u => Math.Acosh(u + 3)),
            (Arctanh, Math.Atanh), (x => Power(x, -3), u => 1 / (u * u * u)), (x => Power(2, x), double.Exp2),
            (x => Power(x, 0), _ => 1), (Real, u => u), (Imag, _ => 0), (Angle, u => u < 0 ? Math.PI : 0),
            (x => Clip(x, -0.3, 0.4), u => Math.Clamp(u, -0.3, 0.4)), (x => Clip(x, 0.5, 0.1), _ => 0.1),
            (x => Clip(x, -1e300, 0), u => Math.Min(u, 0)), (x => LogAddExp(double.NegativeInfinity, x), u => u),
            (x => Clip(x, 0, double.PositiveInfinity), u => Math.Max(u, 0)),
        ];
        var (variable, values) = Unknown(9);
        foreach (var (written, truth) in functions)
        {
            Check(values.Select(truth), written(variable));
            Check(values.Select(truth), written(values));
        }
    }

    [Fact]
    public void FunctionsOfTwoNumbersBroadcast()
    {
        (Func<Expression, Expression, Expression> Written, Func<double, double, double> Truth)[] functions =
        [
            ((x, y) => x + y, (u, v) => u + v), ((x, y) => x - y, (u, v) => u - v), ((x, y) => x * y, (u, v) => u * v),
            ((x, y) => x / y, (u, v) => u / v), (Maximum, Math.Max), ((x, y) => Minimum(x, y), Math.Min),
            (Arctan2, Math.Atan2), (Hypot, double.Hypot),
            (LogAddExp, (u, v) => Math.Log(Math.Exp(u) + Math.Exp(v))),
            ((x, y) => Power(x + 2, y), (u, v) => Math.Pow(u + 2, v)),
            ((x, y) => Clip(x, y, 0.5), (u, v) => Math.Min(Math.Max(u, v), 0.5)),
        ];
        var ((column, a), (row, b)) = (Unknown(3, 1), Unknown(70));
        foreach (var (written, truth) in functions)
        {
            double[] expected = Naive.Vector(210, k => truth(a[k / 70], b[k % 70]));
            Check(expected, written(column, row));
            Check(expected, written(column, b));
            Check(expected, written(new Values(a, column.Shape), row));
        }
    }

    [Fact]
    public void WholeExponentsAllowNegativeBases()
    {
        var (x, a) = Unknown(4);
        double[] exponents = [2, 3, 0, 2];
        Check(Naive.Vector(4, i => Math.Pow(a[i] - 2, exponents[i])), Power(x - 2, exponents));
    }

    [Fact]
    public void IndexingAndJoining()
    {
        var (x, a) = Unknown(2, 3, 4);
        double At(int i, int j, int k) => a[12 * i + 4 * j + k];
        int[] two = [1, 0, 1], four = [3, -1, 0];
        Check([At(1, 2, 3)], x[^1, -1, 3]);
        Check([At(0, 1, 3), At(0, 1, 1), At(0, 2, 3), At(0, 2, 1)], x[0, 1.., new(.., -2)]);
        Check(Naive.Vector(9, n => At(two[n / 3], n % 3, (four[n / 3] + 4) % 4)), x[two, .., four]);
        Check(Naive.Vector(6, n => At(n / 3, two[n % 3], 2)), x[.., two, 2]);
        Check(Naive.Vector(24, n => At(n % 2, n / 2 % 3, n / 6)), x.T);
        Check(Naive.Vector(24, n => At(n / 4 % 2, n / 8, n % 4)), x.Transpose(1, 0, -1));
        Check(Naive.Vector(24, n => At(n / 12, (n / 4 + 1) % 3, n % 4)), Roll(x, -4, axis: 1));
        Check(Naive.Vector(18, n => a[n + n / 3 + 1] - a[n + n / 3]), Diff(x));
        Check(Naive.Vector(48, n => n % 2 == 0 ? a[n / 2] : -a[n / 2]), Stack([x, -x], axis: -1));
        Check([a[0], a[1], a[7]], Concatenate([x.Reshape(-1)[..2], a[7..8]]));
        Check([a[0], 0, 0, a[1]], Diag(x[0, 0, ..2]));
        Check([a[0] + a[5] + a[10]], Trace(x[0]));
    }

    [Theory]
    [InlineData(0, 12)]
    [InlineData(1, 4)]
    [InlineData(2, 1)]
    public void OperationsAlongAnAxis(int axis, int stride)
    {
        var (x, a) = Unknown(5, 3, 4);
        int length = x.Shape.Extents[axis];
        int Place(int n) => n / stride % length;
        double[] Line(int n) => Naive.Vector(length, k => a[n + (k - Place(n)) * stride]);
        double[][] lines = [.. Enumerable.Range(0, 60).Where(n => Place(n) == 0).Select(Line)];
        Check(lines.Select(line => line.Sum()), x.Sum(axis));
        Check(lines.Select(line => line.Average()), x.Mean(axis));
        Check(lines.Select(line => line.Aggregate((p, q) => p * q)), x.Prod(axis));
        Check(lines.Select(line => line.Min()), x.Min(axis));
        Check(lines.Select(Naive.Norm), Norm(x, axis: axis));
        Check(lines.Select(Naive.Norm1), Norm(x, 1, axis));
        Check(lines.Select(line => line.Max(Math.Abs)), Norm(x, double.PositiveInfinity, axis));
        Check(Naive.Vector(60, n => a[n] - Line(n).Max()), x - x.Max(axis, keepDims: true));
        Check(Naive.Vector(60, n => Line(n).Order().ElementAt(Place(n))), Sort(x, axis));
        Check(Naive.Vector(60, n => Line(n)[..(Place(n) + 1)].Sum()), CumSum(x, axis));
    }

    [Fact]
    public void ALongRunningSumIsAnOperator()
    {
        var (x, a) = Unknown(2, 300, 2);
        Check(Naive.Vector(1200, n => Naive.Sum(n / 2 % 300 + 1, k => a[n - 2 * k])), CumSum(x, 1));
        CheckAdjoint(new RunningSum(new(2, 5, 3)));
    }

    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(1, 5, 1)]
    [InlineData(3, 1, 4)]
    [InlineData(3, 4, 2)]
    [InlineData(20, 17, 1)]
    [InlineData(18, 17, 19)]
    public void ProductsOfMatrices(int rows, int inner, int columns)
    {
        for (int kind = 0; kind < 4; kind++)
        {
            bool leftIsComplex = kind % 2 == 1, rightIsComplex = kind >= 2;
            var (x, a) = Unknown(leftIsComplex, 2, rows, inner);
            var (y, b) = Unknown(rightIsComplex, 2, inner, columns);
            Complex Entry(int p, int q, int n) => Total(inner, k =>
                a[(p * rows + n / columns % rows) * inner + k] * b[(q * inner + k) * columns + n % columns]);
            int size = rows * columns;
            Complex[] Pairs(int p, int q) =>
                [.. Enumerable.Range(0, 2 * size).Select(n => Entry(n / size * p, n / size * q, n))];
            Check(Pairs(1, 1), MatMul(x, y));
            Check(Pairs(1, 1), MatMul(Fixed(a, x), y));
            Check(Pairs(1, 1), MatMul(x, Fixed(b, y)));
            Check(Pairs(0, 1), MatMul(Fixed(a, x)[0], y));
            Check(Pairs(1, 0), MatMul(x, Fixed(b, y)[0]));
            foreach (LinearOperator matrix in Storages(a, rows, inner, leftIsComplex))
                Check(Pairs(0, 1), MatMul(matrix, y));
            foreach (LinearOperator matrix in Storages(b, inner, columns, rightIsComplex))
                Check(Pairs(1, 0), MatMul(x, matrix));
            Check([Entry(0, 0, 0)], MatMul(x[0, 0], y[0, .., 0]));
        }
    }

    [Fact]
    public void FunctionsOfMatrices()
    {
        var ((x, a), (y, b)) = (Unknown(2, 3, 3), Unknown(3));
        Matrix<double>[] stack = [.. a.Chunk(9).Select(entries => Matrix<double>.Build.DenseOfRowMajor(3, 3, entries))];
        double[] solutions = [.. stack.SelectMany(matrix => matrix.Solve(CreateVector.Dense(b)))];
        Check(solutions, Solve(x, y));
        Check(solutions, Solve(new Values(a, x.Shape), y));
        Check(stack.SelectMany(matrix => matrix.Inverse().ToRowMajorArray()), Inv(x));
        Check(stack.Select(matrix => Math.Log(Math.Abs(matrix.Determinant()))), LogDet(x));
        Check(stack.SelectMany(matrix => matrix.SubMatrix(0, 2, 0, 3).Svd().S), Svdvals(x[.., ..2]));
        var mirrored = stack.Select(m => m.LowerTriangle() + m.StrictlyLowerTriangle().Transpose());
        Check(mirrored.SelectMany(matrix => matrix.Evd().EigenValues.Select(value => value.Real).Order()), Eigvalsh(x));
    }

    [Fact]
    public void ComplexArithmetic()
    {
        var ((z, a), (w, b), (x, c)) = (Unknown(true, 2, 3), Unknown(true, 3), Unknown(3));
        IEnumerable<Complex> Each(Func<Complex, Complex, double, Complex> f) =>
            a.Select((u, n) => f(u, b[n % 3], c[n % 3]));
        Check(Each((u, v, r) => u * v - r / v + u / r), z * w - x / w + z / x);
        Check(Each((u, v, _) => Complex.Exp(u) * Complex.Conjugate(v)), Exp(z) * Conj(w));
        Check(Each((u, _, r) => u * new Complex(1, 2) + r), z * new Complex(1, 2) + x);
        Check(Each((u, v, _) => Complex.Pow(u, 5) + Complex.Pow(v, -2) + 1), Power(z, 5) + Power(w, -2) + Power(z, 0));
        Check(Each((u, v, _) => u.Magnitude * v.Phase + u.Real - v.Imaginary), Abs(z) * Angle(w) + Real(z) - Imag(w));
        Check([a[0] + a[3], a[1] + a[4], a[2] + a[5]], z.Sum(0));
        Check([b[0], b[0] + b[1], b[0] * b[1] * b[2], c[0]], Concatenate([CumSum(w)[..2], w.Prod(0, true), x[..1]]));
        Check([Math.Sqrt(a.Sum(u => u.Magnitude * u.Magnitude))], Norm(z));
        Check([2 * a.Sum(u => u.Magnitude)], new L1(2).Of(z));
        Check(Matrix<Complex>.Build.DenseOfRowMajor(2, 3, a).Svd().S, Svdvals(z));
    }

    [Theory]
    [InlineData(1, 8)]
    [InlineData(6, 35)]
    [InlineData(29, 4)]
    [InlineData(2, 94)]
    [InlineData(1, 47)]
    [InlineData(141, 1)]
    public void FourierTransformsOfAnyLength(int rows, int columns)
    {
        var (z, a) = Unknown(true, rows, columns);
        static Complex Root(int power, int order) => Complex.FromPolarCoordinates(1, -2 * Math.PI * power / order);
        Complex Wave(int m, int n) => Root(m / columns * (n / columns), rows) * Root(m * n, columns);
        Check(a.Select((_, m) => Total(a.Length, n => a[n] * Wave(m, n))), Fft(z, 0, 1));
        Check(a, Ifft(Fft(z)));
        CheckAdjoint(new FourierTransform([new(1, rows, columns), new(rows, columns, 1)], isInverse: true));
    }

    [Fact]
    public void ALargeTransformTurnsAnImpulseIntoAWave()
    {
        const int Length = 3 << 14, Place = 7;
        Complex[] impulse = new Complex[Length];
        impulse[Place] = 1;
        Check(
            Enumerable.Range(0, Length).Select(k => Complex.FromPolarCoordinates(1, -2 * Math.PI * Place * k / Length)),
            Fft(impulse));
    }

    private static Complex Total(int count, Func<int, Complex> term) =>
        Enumerable.Range(0, count).Aggregate(Complex.Zero, (sum, k) => sum + term(k));

    private static Expression Fixed(Complex[] entries, Expression like)
    {
        Expression constant = ((Expression)entries).Reshape(like.Shape.Extents);
        return like.IsComplex ? constant : Real(constant);
    }

    /// <summary>The first matrix of a stack: dense, matrix-free and sparse.</summary>
    private static LinearOperator[] Storages(Complex[] stack, int rows, int columns, bool isComplex)
    {
        double[,] real = Naive.Matrix(rows, columns, (i, j) => stack[i * columns + j].Real);
        var complex = new Complex[rows, columns];
        for (int k = 0; k < complex.Length; k++)
            complex[k / columns, k % columns] = stack[k];
        LinearOperator dense = isComplex ? complex.AsOperator() : real;
        var free = LinearOperator.FromProducts(dense.Rows, dense.Columns, dense.Multiply, dense.MultiplyTransposed);
        var entries = stack[..complex.Length].Select((z, k) => (k / columns, k % columns, z.Real, z.Imaginary));
        return isComplex
            ? [dense, free.MarkedComplex(), ComplexSparse.From(rows, columns, entries)]
            : [dense, free, Matrix<double>.Build.SparseOfArray(real)];
    }

    private void CheckAdjoint(LinearOperator matrix)
    {
        double[] x = draws.Vector(matrix.Columns), y = draws.Vector(matrix.Rows), first = new double[x.Length];
        double[] Image(double[] v) => Expect.Written(matrix.Rows, result => matrix.Multiply(v, result));
        Expect.Close(y.Dot(Image(x)), x.Dot(Expect.Written(x.Length, result => matrix.MultiplyTransposed(y, result))));
        first[0] = 1;
        double[] norms = Expect.Written(x.Length, result => matrix.SquaredNorms(ofColumns: true, result));
        Expect.Close(Image(first).Dot(Image(first)), norms[0]);
    }

    private (Variable Variable, double[] Values) Unknown(params int[] extents)
    {
        var (variable, values) = Unknown(false, extents);
        return (variable, [.. values.Select(value => value.Real)]);
    }

    private (Variable Variable, Complex[] Values) Unknown(bool isComplex, params int[] extents)
    {
        var variable = new Variable(new Shape(extents), complex: isComplex);
        double[] doubles = draws.Vector(variable.Shape.Size * (isComplex ? 2 : 1));
        variables.Add(variable);
        point.AddRange(doubles);
        return (variable, isComplex ? [.. doubles.AsComplex()] : [.. doubles]);
    }

    private void Check(IEnumerable<double> expected, Expression expression) =>
        Expect.Close([.. expected], new Evaluator(expression, variables).Value([.. point]), 1e-10);

    private void Check(IEnumerable<Complex> expected, Expression expression) => Check(
        expected.SelectMany<Complex, double>(z => expression.IsComplex ? [z.Real, z.Imaginary] : [z.Real]), expression);
}
