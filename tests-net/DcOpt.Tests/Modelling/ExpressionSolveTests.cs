using System.Numerics;
using DcOpt.Modelling;
using static DcOpt.Modelling.Functions;

namespace DcOpt.Tests;

/// <summary>Models in expressions, solved through the public entry points.</summary>
public class ExpressionSolveTests
{
    [Fact]
    public void ALassoAgreesWithItsTerms()
    {
        var draws = new Draws(3);
        double[,] matrix = draws.Matrix(40, 20);
        double[] b = draws.Vector(40);
        var x = new Variable(20);
        Solution written = Solver.Minimize(Square(MatMul(matrix, x) - b).Sum() / 2 + 0.5 * Norm(x, 1));
        Solution terms = Solver.Minimize(new LeastSquares(matrix, b) + new L1(0.5));
        Assert.True(written.Success, written.Message);
        Expect.Close(terms.X, written.Value(x), 1e-5);
    }

    [Fact]
    public void AMaximumIsInTheCallersSignAndStartsAnotherSolve()
    {
        Variable a = new(3, lower: 0, upper: 1), b = new(3, lower: 0, upper: 1), other = new(name: "other");
        Solution farthest = Solver.Maximize(Norm(a - b));
        Expect.Close(Math.Sqrt(3), farthest.Objective, 1e-6);
        Assert.Contains("other is not", Assert.Throws<ArgumentException>(() => farthest.Value(other)).Message);
        Solution again = Solver.Maximize(Norm(a - b) - Square(other - 2), start: farthest);
        Expect.Close([.. farthest.X, 2], again.X, 1e-5);
    }

    [Fact]
    public void AnEqualityHasItsMultiplier()
    {
        var x = new Variable(2);
        Solution solution = Solver.Minimize(x.Sum(), [Square(x).Sum() == 2], new() { [x] = [-2, 0] });
        Assert.True(solution.Success, solution.Message);
        Expect.Close([-1, -1], solution.Value(x), 1e-5);
        Expect.Close([0.5], solution.Multipliers[0], 1e-5);
    }

    [Fact]
    public void AComplexVariableLiesInASet()
    {
        var z = new Variable(3, complex: true);
        Complex[] target = [new(1, 1), new(0, -3), 2];
        Solution solution = Solver.Minimize(Square(Abs(z - target)).Sum(), [z.In(new Sparse(1))], new() { [z] = 0 });
        Expect.Close([0, 0, 0, -3, 0, 0], solution.Value(z), 1e-5);
    }

    [Fact]
    public void ModelsAndTermsAreExplained()
    {
        var x = new Variable(3);
        Assert.NotEmpty(Solver.Explain(Square(x - 1).Sum() + Norm(x, 1), [x >= 0]).Lines);
        Assert.NotEmpty(Solver.Explain(new SquaredDistance([1, 2]) + new L1(1)).Lines);
    }
}
