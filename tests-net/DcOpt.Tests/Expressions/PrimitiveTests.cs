using static System.Math;

namespace DcOpt.Tests;

/// <summary>Each operation against its closed form, and its derivatives against differences.</summary>
public class PrimitiveTests
{
    private static readonly Dictionary<Elementary, Func<double, double>> Formulas = new()
    {
        [Elementary.Exp] = Exp,
        [Elementary.Expm1] = u => 2 * Exp(u / 2) * Sinh(u / 2),
        [Elementary.Log] = Log,
        [Elementary.Log1p] = u => u > 1 ? Log(1 + u) : 2 * Atanh(u / (2 + u)),
        [Elementary.Softplus] = u => Max(u, 0) + 2 * Atanh(Exp(-Abs(u)) / (2 + Exp(-Abs(u)))),
        [Elementary.Expit] = u => 1 / (1 + Exp(-u)),
        [Elementary.Sin] = Sin,
        [Elementary.Cos] = Cos,
        [Elementary.Tan] = Tan,
        [Elementary.Asin] = Asin,
        [Elementary.Acos] = Acos,
        [Elementary.Atan] = Atan,
        [Elementary.Sinh] = Sinh,
        [Elementary.Cosh] = Cosh,
        [Elementary.Tanh] = Tanh,
        [Elementary.Asinh] = Asinh,
        [Elementary.Acosh] = Acosh,
        [Elementary.Atanh] = Atanh,
    };

    private static readonly double[] Awkward =
        [0, 1e-300, -1e-17, 3e-9, -2e-4, 0.3, -0.7, 1, -1, 1.5, -2.5, 19, -45, 700, -700, 1234.5, 3e7, double.NaN];

    private readonly Draws draws = new(17);

    public static TheoryData<string> Functions => [.. Enum.GetNames<Elementary>()];

    [Theory]
    [MemberData(nameof(Functions))]
    public void AnElementaryFunction(string name)
    {
        var function = Enum.Parse<Elementary>(name);
        var sketch = new Sketch(Awkward.Length);
        AffineForm rows = sketch.Of(function, sketch.X);
        SameDigits(Array.ConvertAll(Awkward, u => Formulas[function](u)), sketch.Values(rows, Awkward));
        double[] inside = Naive.Vector(Awkward.Length, _ => function switch
        {
            Elementary.Log or Elementary.Acosh => draws.Uniform(1.2, 4),
            _ => draws.Uniform(-0.8, 0.8),
        });
        sketch.CheckDerivatives(rows, inside, draws);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(12)]
    [InlineData(-1)]
    [InlineData(-6)]
    [InlineData(0.5)]
    [InlineData(-0.5)]
    [InlineData(2.5)]
    [InlineData(0.3)]
    [InlineData(-1.7)]
    [InlineData(33)]
    public void APower(double exponent)
    {
        var sketch = new Sketch(Awkward.Length);
        AffineForm rows = sketch.Power(sketch.X, exponent);
        SameDigits(Array.ConvertAll(Awkward, u => Pow(u, exponent)), sketch.Values(rows, Awkward));
        sketch.CheckDerivatives(rows, Naive.Vector(Awkward.Length, _ => draws.Uniform(0.5, 1.5)), draws);
    }

    [Fact]
    public void ProductsAndAnglesOfArgumentsThatOverlap()
    {
        double[] x = draws.Vector(12);
        var (left, right) = (x[..11], x[1..]);
        Check(new Op.Product(), x, Naive.Vector(11, i => left[i] * right[i]), (0, 11), (1, 11));
        Check(new Op.Angle(), x, Naive.Vector(11, i => Atan2(left[i], right[i])), (0, 11), (1, 11));
    }

    [Theory]
    [InlineData(1, 1, 1, 1)]
    [InlineData(3, 2, 3, 4)]
    [InlineData(2, 9, 5, 8)]
    public void MatrixProducts(int pairs, int rows, int inner, int columns)
    {
        int left = rows * inner, right = inner * columns;
        double[] x = draws.Vector(pairs * (left + right));
        IEnumerable<double> expected = Enumerable.Range(0, pairs).SelectMany(k =>
            x[(k * left)..][..left].Folded(inner).Times(x[(1 + k * right)..][..right].Folded(columns)).Flat());
        Check(new Op.MatMul(pairs, rows, inner, columns), x, [.. expected], (0, pairs * left), (1, pairs * right));
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(4, 1)]
    [InlineData(7, 6)]
    public void DeterminantsAndSolves(int order, int columns)
    {
        double[] spectrum = Naive.Vector(order, i => 1 + i / 3.0);
        double[,] a = Naive.WithSpectrum(draws, order, order, spectrum), answer = draws.Matrix(order, columns);
        Check(new Op.LogDet(order), a.Flat(), [spectrum.Sum(Log)]);
        double[] both = [.. a.Flat(), .. a.Times(answer).Flat()];
        Check(new Op.Solve(order, columns), both, answer.Flat(), (0, a.Length), (a.Length, answer.Length));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(20)]
    public void NormsMaximaAndSorts(int width)
    {
        double[] x = draws.Vector(3 * width);
        Check(new Op.Norm(width), x, [.. x.Chunk(width).Select(block => block.Norm())]);
        Check(new Op.Max(width), x, [.. x.Chunk(width).Select(block => block.Max())]);
        Check(new Op.Sort(Ordered.Entries, 1, width), x, [.. x.Chunk(width).SelectMany(block => block.Order())]);
    }

    [Theory]
    [InlineData(1, 1, true)]
    [InlineData(5, 5, true)]
    [InlineData(4, 4, false)]
    [InlineData(6, 3, false)]
    [InlineData(3, 7, false)]
    public void Spectra(int rows, int columns, bool isSymmetric)
    {
        double[] values = Naive.Vector(Min(rows, columns), i => isSymmetric ? i - 1.5 : i + 0.5);
        double[] first = Naive.WithSpectrum(draws, rows, columns, values, isSymmetric).Flat();
        double[] second = Naive.WithSpectrum(draws, rows, columns, values.Times(2), isSymmetric).Flat();
        var sort = new Op.Sort(isSymmetric ? Ordered.Eigenvalues : Ordered.SingularValues, rows, columns);
        Check(sort, [.. first, .. second], [.. values, .. values.Times(2)]);
    }

    [Fact]
    public void OperatorsAndTerms()
    {
        double[,] a = draws.Matrix(4, 6);
        double[] x = draws.Vector(6), b = draws.Vector(4);
        Check(new Op.Operator(a), x, a.Times(x));
        Check(new Op.Apply(new LeastSquares(a, b), new(6)), x, [a.Times(x).SquaredGap(b) / 2]);
    }

    [Fact]
    public void ATermWithoutAHessianIsDifferencedUnlessItCallsBackOrHasKinks()
    {
        var sketch = new Sketch(3);
        GraphTerm Applied(Term term) => sketch.Term(sketch.Graph.Apply(new Op.Apply(term, new(3)), sketch.X));
        GraphTerm composed = Applied(new SquaredDistance(0).Of(new Difference()));
        var sink = new DenseHessian(3);
        sink.Clear();
        composed.AddHessian([1, 2, 4], 1, sink);
        Expect.LowerTriangle(new double[,] { { 1, -1, 0 }, { -1, 2, -1 }, { 0, -1, 1 } }, sink.Matrix, 1e-8);
        Assert.Equal(Traits.Smooth | Traits.CallsBack, Applied(new Smooth(x => x[0])).Traits);
        Assert.False(Applied(new L1(1)).Is(Traits.Hessian));
    }

    [Fact]
    public void AKinkHasTheSlopeOfItsFirstPiece()
    {
        var sketch = new Sketch(4);
        double[] Slope(Op op, params double[] x) => sketch.Gradient(sketch.Graph.Apply(op, sketch.X).Slice(0, 1), x);
        Assert.Equal([0, 0, 0, 0], Slope(new Op.Norm(4), 0, 0, 0, 0));
        Assert.Equal([0, 0, 0, 0], Slope(new Op.Norm(1), 0, 1, 1, 1));
        Assert.Equal([0, 1, 0, 0], Slope(new Op.Max(4), 0, 2, 2, 2));
        Assert.Equal([0, 1, 0, 0], Slope(new Op.Sort(Ordered.Entries, 1, 4), 3, 2, 2, 2));
        Expect.Close([0.6, 0.8, 0, 0], Slope(new Op.Norm(4), 3e200, 4e200, 0, 0));
    }

    [Fact]
    public void AZeroSeedSilencesAnInfiniteSlope()
    {
        var sketch = new Sketch(2);
        AffineForm root = sketch.Power(sketch.X.Slice(0, 1), 0.5);
        AffineForm product = sketch.Graph.Multiply(root, sketch.X.Slice(1, 1));
        Assert.Equal([0, 0], sketch.Gradient(product, 0, 0));
        Assert.Equal([0, 0], Sketch.Entries(sketch.Map(product).Jacobian([0, 0])).Flat());
        Assert.Equal([double.PositiveInfinity, 0], sketch.Gradient(product, 0, 1));
    }

    [Fact]
    public void OutsideADomainValuesAreNotFinite()
    {
        var sketch = new Sketch(4);
        double[] singular = [1, 2, 2, 4], spoilt = [1, double.NaN, 0, 1];
        AffineForm determinant = sketch.Graph.Apply(new Op.LogDet(2), sketch.X);
        Assert.Equal([double.NegativeInfinity], sketch.Values(determinant, singular));
        AffineForm solved = sketch.Graph.Apply(new Op.Solve(2, 1), sketch.X, AffineForm.Constant(1, 2));
        Assert.False(Vec.IsFinite(sketch.Values(solved, singular)) || Vec.IsFinite(sketch.Gradient(solved, singular)));
        IEnumerable<Op> sorts = Enum.GetValues<Ordered>().Select(what => new Op.Sort(what, 2, 2));
        Op[] others = [new Op.LogDet(2), new Op.Norm(4), new Op.Max(4), .. sorts];
        Assert.All(others, op => Assert.All(
            sketch.Values(sketch.Graph.Apply(op, sketch.X), spoilt), value => Assert.Equal(double.NaN, value)));
    }

    private static void SameDigits(double[] expected, double[] actual) => Assert.All(expected.Zip(actual), pair =>
        Assert.True(pair.First.Equals(pair.Second) || Abs(pair.Second / pair.First - 1) < 1e-14, $"{pair}"));

    /// <summary>The arguments are slices of x, or else all of it.</summary>
    private void Check(Op op, double[] x, double[] expected, params (int First, int Size)[] slices)
    {
        var sketch = new Sketch(x.Length);
        AffineForm[] arguments = Array.ConvertAll(slices, slice => sketch.X.Slice(slice.First, slice.Size));
        AffineForm rows = sketch.Graph.Apply(op, slices.Length == 0 ? [sketch.X] : arguments);
        Expect.Close(expected, sketch.Values(rows, x), 1e-11);
        sketch.CheckDerivatives(rows, x, draws);
        sketch.CheckDerivatives(sketch.Of(Elementary.Sin, rows), x, draws);
    }
}
