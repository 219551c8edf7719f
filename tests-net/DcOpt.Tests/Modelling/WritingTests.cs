using DcOpt.Modelling;
using static DcOpt.Modelling.Functions;

namespace DcOpt.Tests;

/// <summary>What writing a model refuses, how it prints, and what its graph costs.</summary>
public class WritingTests
{
    private readonly Variable x = new(3, "x"), m = new(new Shape(2, 3), "m"), z = new(3, "z", complex: true);

    [Fact]
    public void MistakesAreNamedAsTheyAreWritten()
    {
        (Func<object> Write, string Words)[] mistakes =
        [
            (() => x + m.T, "(3,) and (3, 2) do not broadcast"),
            (() => x <= new double[2], "do not broadcast"),
            (() => MatMul(x, m), "no matrix product"),
            (() => MatMul(new double[2, 2], x), "takes 2 entries"),
            (() => x[3], "outside"),
            (() => x[int.MinValue], "outside"),
            (() => x[1..1], "empty"),
            (() => x[0, 0], "2 subscripts"),
            (() => m[new int[2], new int[3]], "list of indices"),
            (() => m.Reshape(4, -1), "cannot take the shape"),
            (() => m.Sum(2), "axis 2"),
            (() => m.Transpose(0, 0), "twice"),
            (() => Concatenate([m, x]), "do not join"),
            (() => Concatenate([]), "at least one"),
            (() => Inv(m), "square"),
            (() => Solve(m[.., ..2], x), "on the right"),
            (() => Norm(x, 0), "order"),
            (() => Sin(z), "sin needs real"),
            (() => z.Max(), "max needs real"),
            (() => Power(z, 0.5), "whole number"),
            (() => z >= 0, "no order"),
            (() => new Sparse(1).Of(x), "Use In"),
            (() => x.In(new L1(1)), "not a set"),
            (() => new Linear([1, 2]).Of(x), "Shape mismatch"),
            (() => new Variable(3, lower: [1, 2]), "lower has shape (2,)"),
            (() => new Variable(3, upper: double.NaN), "upper must not hold NaN"),
            (() => new Variable(3, lower: 0, complex: true), "complex"),
            (() => new Start { [x] = [1, 2] }, "start has shape"),
            (() => Solver.Minimize(x), "one number"),
            (() => Solver.Minimize(z[0]), "real"),
            (() => Solver.Maximize(1), "no variable"),
            (() => Solver.Minimize(Norm(x), start: new() { [m] = 0 }), "does not use"),
        ];
        foreach (var (write, words) in mistakes)
            Assert.Contains(words, Assert.Throws<ArgumentException>(write).Message);
        Assert.Throws<ArgumentNullException>(() => x + (Expression)null!);
    }

    [Fact]
    public void ExpressionsPrintAsWritten()
    {
        Assert.Equal("(x + 1) * -x - (m - 2 / (x * x))", $"{(x + 1) * -x - (m - 2 / (x * x))}");
        Assert.Equal("Norm(Diff(m, 0), 1)", $"{Norm(Diff(m, 0), 1)}");
        Assert.Equal("(2 * m).T[1.., ^1].Sum()", $"{(2 * m).T[1.., ^1].Sum()}");
        double[] floor = [1, 2, 3];
        Assert.Equal("Maximum(x, [1, 2, 3]) <= L1(lam: 1).Of(x)", $"{Maximum(x, floor) <= new L1(1).Of(x)}");
        Assert.Equal("MatMul(<2x3 matrix>, x) == 0", $"{MatMul(new double[2, 3], x) == 0}");
        Assert.Equal("Stack([x, -x], 0).In(Sparse)", $"{Stack([x, -x]).In(new Sparse(1))}");
    }

    [Fact]
    public void ALongLoopNeedsNoRecursionAndLinearRoom()
    {
        const int Steps = 100_000;
        var u = new Variable(Steps);
        Expression total = 0, doubled = x;
        for (int i = 0; i < Steps; i++)
            total += u[i];
        for (int i = 0; i < 200; i++)
            doubled += doubled;
        Assert.EndsWith("...", $"{total}");
        Assert.EndsWith("...", $"{doubled}");
        Expect.Close([Steps], new Evaluator(total, [u]).Value(Vec.Filled(Steps, 1)));
        Expect.Close([Math.Pow(2, 200)], new Evaluator(doubled[0], [x]).Value([1, 0, 0]));
        Graph graph = Lower(total).Graph;
        Assert.InRange(graph.Atoms.Sum(atom => atom.Arguments.Sum(form => form.Count)), 0, 2 * Steps);
    }

    [Fact]
    public void TooManyOperationsAreRefused()
    {
        Expression chain = x[0];
        for (int i = 0; i < Expression.MaxOperations; i++)
            chain = -chain;
        Assert.Contains("at most 2000000", Assert.Throws<ArgumentException>(() => Solver.Minimize(chain)).Message);
    }

    [Fact]
    public void SlicesAndSumsOfALargeArrayBuildNoIndices()
    {
        var u = new Variable(new Shape(1000, 1000));
        long before = GC.GetAllocatedBytesForCurrentThread();
        Lower(Square(2 * u.Reshape(-1)[1..] - 1).Sum() / 3);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 100_000);
    }

    [Fact]
    public void AMatrixIsReadInPlaceAndItsProductsAreShared()
    {
        double[,] entries = new Draws(1).Matrix(30, 20);
        LinearOperator matrix = entries;
        var u = new Variable(20);
        Graph graph = Lower(Norm(MatMul(matrix, u)) + Norm(MatMul(entries, u), 1)).Graph;
        Assert.Same(matrix, Assert.Single(graph.Atoms.Select(atom => atom.Op).OfType<Op.Operator>()).Matrix);
    }

    [Fact]
    public void OnlyUsedVariablesEnterInOrderOfCreation()
    {
        var model = WrittenModel.Of(Norm(z), [x >= 0], maximises: false, null);
        Assert.Equal(["x", "z"], model.Graph.Variables.Select(unknown => unknown.Name));
        double[] x0 = [.. new Start { [z] = [1, 2, 3] }.For(model).X!.Span];
        Assert.Equal([double.NaN, double.NaN, double.NaN, 1, 0, 2, 0, 3, 0], x0);
    }

    private static GraphModel Lower(Expression objective) => WrittenModel.Of(objective, [], false, null).Graph;
}
