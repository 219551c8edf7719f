namespace DcOpt.Tests;

public class FaceSolveTests
{
    private const int Order = 9;
    private const double Scale = 2, Curvature = 0.25, BlockCurvature = 3;

    private static readonly int[] Chosen = [0, 2, 3, 4, 7];

    // A block on the second and third of the chosen coordinates.
    private static readonly double[] Unit = [0, 0.6, -0.8, 0, 0];

    [Theory]
    [InlineData("updated")]
    [InlineData("dense")]
    [InlineData("iterative")]
    public void AnySolverTakesTheFacesOfAGramMatrix(string kind)
    {
        IKktSolver solver = kind switch
        {
            "updated" => new SubmatrixKktSolver(new SubmatrixFactor()),
            "dense" => new DenseKktSolver(),
            _ => new IterativeKktSolver { Reduction = 1e-14 },
        };
        double[] spectrum = Naive.Vector(Order, i => 1 + i);
        double[,] gram = Naive.WithSpectrum(new Draws(1), Order, Order, spectrum, symmetric: true);
        var matrix = new GramFace();
        matrix.SetModel(gram.Square(), Scale);

        // A block must neither be lost in rows that are reused, nor stay in them.
        foreach (var (block, shift) in new[] { (0, 0), (BlockCurvature, 0), (0, 0), (0, 0.5), (BlockCurvature, 0.5) })
        {
            double[,] expected = Naive.Matrix(Chosen.Length, Chosen.Length, (a, b) =>
                Scale * gram[Chosen[a], Chosen[b]] + block * Unit[a] * Unit[b] + (a == b ? Curvature + shift : 0));
            double[] rightSide = Naive.Vector(Chosen.Length, a => a - 1.5);
            double[] solution = [.. rightSide];

            matrix.SetFace(FaceWith(block), Naive.Vector(Order, k => Scale * gram[k, k]), ridge: 0);
            solver.SetMatrices(matrix);
            Assert.True(solver.Factor(shift == 0 ? [] : Naive.Vector(Chosen.Length, _ => shift)));
            Assert.True(solver.Solve(solution));
            Expect.Close(expected.Solve(rightSide), solution, 1e-10);
        }
    }

    private static Face FaceWith(double blockCurvature)
    {
        var face = new Face();
        face.EnsureCapacity(Order);
        for (int a = 0; a < Chosen.Length; a++)
        {
            if (Unit[a] == 0)
                face.Set(a, Chosen[a], Curvature);
            else
                face.Set(a, Chosen[a], Curvature, blockStart: 1, Unit[a], blockCurvature);
        }

        face.End(Chosen.Length);
        return face;
    }
}
