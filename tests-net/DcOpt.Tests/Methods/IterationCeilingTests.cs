namespace DcOpt.Tests;

public class IterationCeilingTests
{
    /// <summary>About twice what each method needs, so that a lost acceleration or a poor default shows.</summary>
    private static readonly Dictionary<string, int> Ceilings = new()
    {
        ["auto"] = 5,
        ["dca"] = 12,
        ["pdca"] = 100,
        ["pdcae"] = 45,
        ["dme-gd"] = 80,
        ["dme-inexact-gd"] = 100,
        ["lcdc-alm"] = 240,
        ["composite-lcdc-alm"] = 160,
        ["iedca"] = 15,
        ["epdca1"] = 150,
        ["epdca2"] = 150,
        ["npg"] = 35,
        ["sdcam"] = 500,
        ["dpalm"] = 60,
        ["sesqm"] = 2100,
        ["bundle"] = 100,
    };

    public static TheoryData<string> Methods => [.. MethodCatalogue.All.Select(entry => entry.Name)];

    [Theory]
    [MemberData(nameof(Methods))]
    public void ReachesThePlantedAnswer(string name)
    {
        Planted problem = Planted.For(name);
        var options = new SolverOptions { Method = MethodCatalogue.Named(name).Algorithm };
        Solution solution = Solver.Minimize(problem.Objective, problem.Start, problem.Constraints, options);
        Assert.True(solution.Success, solution.Message);
        Expect.Close(problem.Answer, solution.X, 1e-4);
        Assert.InRange(solution.Iterations, 1, Ceilings[name]);
    }
}
